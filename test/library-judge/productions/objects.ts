/** Plain objects, pandas, Polars and Arrow in memory, and the settings of libraries. */
import { type Draft, rules } from "../grammar.ts";

export const FRAMES = ["df", "df2"];
export const POLARS = ["pf", "pf2"];
const NUMBERS = ["x", "y"];

const column = (d: Draft) => `{'v': [${d.amount()}, ${d.dice.between(1, 9)}, ${d.dice.between(10, 30)}]}`;

/** A function that divides by its argument `rate`, before or after it makes the change. */
function dividing(d: Draft, head: string, change: string): string {
  const body = d.pick(["step = 12 // rate", change], ["step = rate + 1", change, "return 12 // rate"]);
  return [`def ${head}:`, ...body].join("\n    ");
}

/** Gives the lines that define the function, unless a cell above has. */
function defining(d: Draft, name: string, define: (d: Draft) => string): string {
  if (!d.isBound(name)) return `${define(d)}\n`;
  d.use(name);
  return "";
}

const defineGrow = (d: Draft) => dividing(d, `${d.bind("grow")}(values, rate)`, "values.append(step)");
const defineConvert = (d: Draft) =>
  dividing(d, `${d.bind("convert")}(frame, rate)`, "frame['v'] = frame['COLUMN'] + step");

function divisor(d: Draft): string {
  d.cell.dividesByData = true;
  return d.data();
}

function alias(d: Draft, name: string, of: string): string {
  d.cell.aliasOf = d.use(d.hold(of));
  return `${d.bind(name)} = ${of}`;
}

const plain = [
  ...rules("number", "", (d) => `${d.use(...NUMBERS)} + 1`),
  ...rules("statement", "", (d) => `${d.bind(...NUMBERS)} = ${d.amount()} * 2`),
  ...rules(
    "number",
    "plain",
    (d) => `sum(${d.use("items", "same")})`,
    (d) => `${d.use("record")}['COLUMN']`,
    (d) => `${d.use("total")}()`,
  ),
  ...rules(
    "statement",
    "plain",
    (d) => `${d.bind("x")}, ${d.bind("y")} = ${d.amount()}, ${d.dice.between(1, 9)}`,
    (d) => `${d.bind("items")} = [${d.amount()}, 2]`,
    (d) => `${d.change("items", "same")}.append(${d.amount()})`,
    (d) => `${d.change("items", "same")}[0] += ${d.amount()}`,
    (d) => alias(d, "same", "items"),
    (d) => `${d.bind("record")} = {'v': ${d.amount()}}`,
    (d) => `${d.change("record")}.update(v=record['COLUMN'] + ${d.amount()})`,
    (d) => `def ${d.bind("total")}():\n    return sum(${d.defer("items")})`,
    defineGrow,
    (d) => `${defining(d, "grow", defineGrow)}grow(${d.change("items")}, ${divisor(d)})`,
    (d) => dividing(d, `${d.bind("bump")}(rate)`, `${d.defer("record")}['v'] += step`),
    (d) => {
      d.change("record");
      return `${d.use("bump")}(${divisor(d)})`;
    },
  ),
];

const pandas = [
  ...rules(
    "pandas",
    "pandas",
    (d) => `pd.DataFrame(${column(d)})`,
    (d) => `${d.use(...FRAMES)}.copy()`,
    (d) => `(${d.use(...FRAMES)} + ${d.amount()})`,
    (d) => `pd.concat([${d.use(...FRAMES)}, ${d.make("pandas")}], ignore_index=True)`,
  ),
  ...rules(
    "number",
    "pandas",
    (d) => `int(${d.use(...FRAMES)}['COLUMN'].sum())`,
    (d) => `int(${d.use(...FRAMES)}.query('COLUMN > 2').v.sum())`,
    (d) => `int(${d.make("pandas")}.COLUMN.sum())`,
  ),
  ...rules(
    "statement",
    "pandas",
    (d) => `${d.bind(...FRAMES)} = ${d.make("pandas")}`,
    (d) => `${d.bind("df")} = ${d.make("pandas")}`,
    (d) => alias(d, "df2", "df"),
    (d) => {
      const frame = d.change(...FRAMES);
      return `${frame}['v'] = ${frame}['COLUMN'] + (${d.amount()} + 1)`;
    },
    (d) => `${d.change(...FRAMES)}.loc[0, 'v'] = ${d.amount()} + 40`,
    (d) => `${d.change(...FRAMES)}.eval('v = COLUMN * 2', inplace=True)`,
    defineConvert,
    (d) => `${defining(d, "convert", defineConvert)}convert(${d.change(...FRAMES)}, ${divisor(d)})`,
  ),
];

const polars = [
  ...rules(
    "polars",
    "polars",
    (d) => `pl.DataFrame(${column(d)})`,
    (d) => `${d.use(...POLARS)}.with_columns(pl.col('COLUMN') + ${d.amount()})`,
    (d) => `${d.use(...POLARS)}.clone()`,
    (d) => `${d.use("lazy")}.collect()`,
  ),
  ...rules("polars", "polars pandas", (d) => `pl.from_pandas(${d.shared("pandas")})`),
  ...rules("pandas", "polars pandas", (d) => `${d.make("polars")}.to_pandas()`),
  ...rules(
    "number",
    "polars",
    (d) => `${d.use(...POLARS)}['COLUMN'].sum()`,
    (d) => `${d.make("polars")}['COLUMN'].sum()`,
    (d) => `${d.use("lazy")}.select(pl.col('COLUMN').sum()).collect().item()`,
    (d) => `${d.use("series")}.sum()`,
    (d) => `pl.sql('select sum(COLUMN) from ${d.use(...POLARS)}', eager=True).item()`,
  ),
  ...rules(
    "statement",
    "polars",
    (d) => `${d.bind(...POLARS)} = ${d.make("polars")}`,
    (d) => `${d.bind("pf")} = ${d.make("polars")}`,
    (d) => `${d.bind("lazy")} = ${d.make("polars")}.lazy()`,
    (d) => `${d.bind("lazy")} = ${d.hold("lazy")}.with_columns(pl.col('COLUMN') + ${d.amount()})`,
    (d) => `${d.bind("series")} = ${d.make("polars")}['COLUMN']`,
    (d) => `${d.change("series")}.append(pl.Series([${d.amount()}]))`,
    (d) => `${d.change(...POLARS)}.extend(pl.DataFrame(${column(d)}))`,
    (d) => `${d.change(...POLARS)}.vstack(pl.DataFrame(${column(d)}), in_place=True)`,
    (d) => `${d.change(...POLARS)}[0, 'v'] = ${d.amount()} + 40`,
  ),
];

const arrow = [
  ...rules(
    "arrow",
    "arrow",
    (d) => `pa.table(${column(d)})`,
    (d) => `pa.table({'v': pc.add(${d.use("arrows")}['COLUMN'], ${d.amount()})})`,
    (d) => `pa.concat_tables([${d.use("arrows")}, pa.table(${column(d)})])`,
  ),
  ...rules("arrow", "arrow polars", (d) => `${d.make("polars")}.to_arrow()`),
  ...rules("polars", "arrow polars", (d) => `pl.from_arrow(${d.make("arrow")})`),
  ...rules("pandas", "arrow pandas", (d) => `${d.make("arrow")}.to_pandas().copy()`),
  ...rules(
    "number",
    "arrow",
    (d) => `pc.sum(${d.use("arrows")}['COLUMN']).as_py()`,
    (d) => `sum(${d.make("arrow")}.column('COLUMN').to_pylist())`,
  ),
  ...rules("statement", "arrow", (d) => `${d.bind("arrows")} = ${d.make("arrow")}`),
];

/** The code, for a cell that reads the setting without naming it. */
function under(d: Draft, setting: string, code: string): string {
  d.use(setting);
  return code;
}

function drawing(d: Draft, seed: string, code: string): string {
  d.change(seed);
  return code;
}

const settings = [
  ...rules(
    "statement",
    "settings",
    (d) => `string.${d.bind("string:rate")} = ${d.amount()}`,
    (d) => `setattr(math, '${d.bind("math:factor")}', ${d.amount()})`,
    (d) => `random.${d.bind("random:seed")}(${d.amount()})`,
  ),
  ...rules(
    "number",
    "settings",
    (d) => `getattr(string, '${d.use("string:rate")}', 50)`,
    (d) => `(math.${d.use("math:factor")} if hasattr(math, 'factor') else 60)`,
    (d) => drawing(d, "random:seed", "random.randrange(1, 99)"),
  ),
  ...rules(
    "statement",
    "settings polars",
    (d) => `pl.Config.set_${d.bind("pl:float_precision")}(${d.amount()} % 5)`,
    (d) => `pl.set_random_${d.bind("pl:seed")}(${d.amount()})`,
  ),
  ...rules("text", "settings polars", (d) => under(d, "pl:float_precision", `str(${d.make("polars")} / 7)`)),
  ...rules("number", "settings polars", (d) => drawing(d, "pl:seed", "pl.Series(range(1, 99)).sample(1).item()")),
  ...rules(
    "statement",
    "settings pandas",
    (d) => `pd.set_option('display.${d.bind("pd:precision")}', ${d.amount()} % 5)`,
  ),
  ...rules("text", "settings pandas", (d) => under(d, "pd:precision", `str(${d.make("pandas")} / 7)`)),
];

export const OBJECTS = [...plain, ...pandas, ...polars, ...arrow, ...settings];
