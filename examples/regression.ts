import { type Example, noise, object, values } from "./example.ts";

const random = noise(11);
const flats = Array.from({ length: 120 }, () => {
  const [area, age] = [Math.round(30 + random() * 110), Math.round(random() * 60)];
  return [area, age, Math.round(250 + 11.5 * area - 4 * age + (random() + random() - 1) * 260)];
});

export const regression: Example = {
  name: "regression",
  sheets: [
    {
      name: "Model",
      widths: [30, 20, 16, 16, 4],
      amounts: ["B6:D8", "B14:B14"],
      cells: {
        A1: "# What sets the rent?",
        A3: "Model",
        B3: object(`
flats = xl("Flats.A:C", headers=True)
model = sm.formula.ols("Rent ~ Area + Age", flats).fit()`),
        F3: values(`
plt.figure(figsize=(5.5, 3.8))
plt.scatter(flats["Area"], flats["Rent"], c=flats["Age"], s=18)
plt.colorbar(label="Age")
line = pd.DataFrame({"Area": [30, 140], "Age": flats["Age"].mean()})
plt.plot(line["Area"], model.predict(line), color="black")
plt.xlabel("Area")
plt.ylabel("Rent")`),
        A5: values('pd.DataFrame({"Estimate": model.params, "From": model.conf_int()[0], "To": model.conf_int()[1]})'),
        A10: "R²",
        B10: values("round(model.rsquared, 3)"),
        A12: [
          ["Your flat's area", 75],
          ["Your flat's age", 20],
        ],
        A14: "Expected rent",
        B14: values('model.predict({"Area": [args[0]], "Age": [args[1]]}).iloc[0]', "B12", "B13"),
      },
    },
    { name: "Flats", cells: { A1: [["Area", "Age", "Rent"], ...flats] } },
  ],
};
