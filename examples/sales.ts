import { type Example, noise, object, serialDate, values } from "./example.ts";

const random = noise(7);
const REGIONS = ["North", "South", "East", "West"];
const PRODUCTS: [string, number][] = [
  ["Coffee", 14],
  ["Tea", 9],
  ["Cocoa", 11],
];

const orders = Array.from({ length: 1000 }, (_, i) => {
  const region = REGIONS[Math.floor(random() ** 1.3 * 4)] ?? "";
  const [product, price] = PRODUCTS[Math.floor(random() * 3)] ?? ["", 0];
  const units = 1 + Math.floor(random() * (12 + i / 50));
  // As people type it: stray spaces, any case, and a gap now and then.
  const typed = i % 17 === 3 ? ` ${region.toLowerCase()}` : region;
  return [serialDate(2026, 1, 1) + Math.floor(i * 0.365), typed, product, i % 97 === 5 ? "" : units, price];
});

export const sales: Example = {
  name: "sales",
  sheets: [
    {
      name: "Summary",
      widths: [28, 21, 18, 18, 20, 4, 30],
      amounts: ["B7:E11", "B14:B14"],
      cells: {
        A1: "# Sales 2026",
        A3: "Cleaned orders",
        B3: object(`
orders = xl("Orders.A:E", headers=True).dropna(subset=["Units"])
orders["Region"] = orders["Region"].str.strip().str.title()
orders["Revenue"] = orders["Units"] * orders["Price"]
orders`),
        G3: values(`
monthly = orders.pivot_table("Revenue", orders["Date"].dt.month, "Product", "sum")
axes = monthly.plot.bar(stacked=True, rot=0, figsize=(4.4, 3.4), width=0.8, title="Revenue by month")
axes.set_xlabel("Month")
axes.spines[["top", "right"]].set_visible(False)`),
        A5: "Revenue by region and product",
        A6: values(`
table = orders.pivot_table("Revenue", "Region", "Product", "sum", margins=True, margins_name="Total")
table.reset_index()`),
        A13: "Best day",
        B13: values('orders.groupby("Date")["Revenue"].sum().idxmax()'),
        A14: "Median order",
        B14: values('orders["Revenue"].median()'),
        A16: "Largest orders",
        A17: values(
          'orders.nlargest(5, "Revenue")[["Date", "Region", "Product", "Units", "Revenue"]].reset_index(drop=True)',
        ),
      },
    },
    {
      name: "Orders",
      dates: ["A2:A1001"],
      cells: { A1: [["Date", "Region", "Product", "Units", "Price"], ...orders] },
    },
  ],
};
