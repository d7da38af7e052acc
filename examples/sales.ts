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
      amounts: ["B5", "B15:B16", "B20:E23"],
      headers: ["E19"],
      charts: { G21: "A19:D23" },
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
axes = monthly.plot.bar(stacked=True, rot=0, figsize=(4.4, 2.8), width=0.8, title="Revenue by month")
axes.set_xlabel("Month")
axes.spines[["top", "right"]].set_visible(False)`),
        A4: "Best day",
        B4: values('orders.groupby("Date")["Revenue"].sum().idxmax()'),
        A5: "Median order",
        B5: values('orders["Revenue"].median()'),
        A7: "Largest orders",
        A8: values('orders.nlargest(5, "Revenue")[["Date", "Region", "Product", "Units", "Revenue"]]'),
        A18: "Revenue by region. Add an order from a new one, and see it all follow",
        A19: values(
          'orders.pivot_table("Revenue", "Region", "Product", "sum", fill_value=0).reset_index().rename_axis(columns=None)',
        ),
        E19: "Total",
        ...Object.fromEntries([20, 21, 22, 23].map((row) => [`E${row}`, `=SUM(B${row}:D${row})`])),
        A15: "All regions",
        B15: "=SUM(E20:E23)",
        A16: "All but North",
        B16: '=SUMIF(A20:A23;"<>North";E20:E23)',
      },
    },
    {
      name: "Orders",
      dates: ["A2:A1001"],
      cells: { A1: [["Date", "Region", "Product", "Units", "Price"], ...orders] },
    },
  ],
};
