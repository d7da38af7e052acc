/** Whether a result shows its index follows from its code, and never from its data. */
import { describe, expect, test } from "vitest";
import { Kind } from "../../src/notebook/values.ts";
import { range, useKernel } from "../support/outcomes.ts";

const { outcome, shown, book, has } = useKernel("import collections");

/** Each with a limit that all rows pass, one that none does, and some between. */
function samples(): { xs: number[]; limit: number }[] {
  let seed = 7;
  const below = (n: number) => {
    seed = (seed * 48271) % 2147483647;
    return seed % n;
  };
  const random = Array.from({ length: 4 }, () => Array.from({ length: 2 + below(7) }, () => below(6)));
  const lists = [[0, 1, 2, 3], [3, 2, 1, 0], [5, 0, 5, 0, 5], [0, 0, 0, 1, 1, 2], [0], [4], [], ...random];
  return lists.flatMap((xs) => [-1, 2, 9].map((limit) => ({ xs, limit })));
}

const opening = ({ xs, limit }) => `
xs, limit = ${JSON.stringify(xs)}, ${limit}
df = pd.DataFrame({'x': np.array(xs, int), 'y': np.arange(len(xs)), 'k': np.array([f'k{x % 2}' for x in xs], object)})
some = df[df.x > limit]
passed = [x for x in xs if x > limit]
years = pd.DataFrame({2024: [limit], 2025: [len(xs)]})
`;

const ROW_NUMBERS: [string, number][] = [
  ["some", 3],
  ["some.x", 1],
  ["df.sort_values('x')", 3],
  ["df.query('x > @limit').tail(2)", 3],
  ["df.drop_duplicates('x')", 3],
  ["df.nlargest(2, 'x')[['x', 'y']]", 2],
  ["df.iloc[::-1]", 3],
  ["df.iloc[np.argsort(df.x.values)]['x']", 1],
  ["some.x / some.x.sum()", 1],
  ["some.x * pd.Series({2024: 2})[2024]", 1],
  ["some[['x', 'y']] - some[['x', 'y']].mean()", 2],
  ["some[['x', 'y']].sum(axis=1).to_frame('sum')", 1],
  ["some.assign(z=lambda d: d.x * 2)", 4],
  ["some.merge(some, on='y')", 5],
  ["pd.concat([some, df])", 3],
  ["pd.concat([pd.DataFrame(columns=df.columns), some])", 3],
  ["some.melt('k')", 3],
  ["some.groupby('k', as_index=False).x.sum()", 2],
  ["t = some.groupby('k', as_index=False).sum(); t['x'] *= 10; t", 3],
  ["some.groupby('k').x.cumsum()", 1],
  ["some.groupby('k').head(1)", 3],
  ["some.x.value_counts().reset_index()", 2],
  ["some.x.value_counts().reset_index(drop=True).to_frame()", 1],
  ["some.set_index('x').sort_values('y', ignore_index=True)", 2],
  ["pd.DataFrame([(x, x) for x in passed], columns=['a', 'b'])", 2],
  ["pd.DataFrame({'a': some.x, 'b': some.y})", 2],
  ["pd.DataFrame({**{c: passed for c in 'ab'}, **dict(c=passed), 'd': passed})", 4],
  ["pd.DataFrame({'a': passed} | {'b': passed})", 2],
  ["pd.DataFrame(dict(zip('ab', [passed, passed])))", 2],
  ["pd.DataFrame([{**row, 'z': 1} for row in some.to_dict('records')], columns=['x', 'z'])", 2],
  ["pd.DataFrame(some.to_dict('list'))", 3],
  ["pd.DataFrame({'a': some.x.values}, index=some.index)", 1],
  ["pd.DataFrame({'a': limit}, index=[0])", 1],
  ["pd.DataFrame(np.array([passed]).T, columns=['a'])", 1],
  ["pd.Series(passed, name='v', dtype=float)", 1],
  ["t = some.x.value_counts().to_frame(); t.reset_index(inplace=True); t", 2],
  ["t = pd.DataFrame(columns=['a'])\nfor x in passed: t.loc[len(t)] = [x]\nt", 1],
  ["some[some.columns[0]]", 1],
  ["some.x / some.groupby('k').size().reindex(['k0'])['k0']", 1],
  ["from pandas import DataFrame as D; D([[x] for x in passed], columns=['a'])", 1],
  ["some[['x']].squeeze(axis=1)", 1],
  ["(some[['x', 'y']] @ np.ones(2)).rename('v')", 1],
  ["some.x * years.T.loc[2024, 0]", 1],
  ["some.loc[some.index.repeat(2)]", 3],
  ["some.dropna().sample(frac=1).astype({'x': float}).rename(columns=str.upper)", 3],
  ["some.join(df, rsuffix='2')", 6],
  ["import io; pd.read_csv(io.StringIO(some.to_csv(index=False)))", 3],
  ["calc.table(some, formats={'x': '0'})", 3],
];

const LABELS: [string, number][] = [
  ["some.x.value_counts()", 2],
  ["some.k.value_counts()", 2],
  ["some.x.value_counts().sort_index().head(3).to_frame()", 2],
  ["n = some.x.value_counts(); (100 * n / n.sum()).round(1).rename('share')", 2],
  ["n = some.x.value_counts(); np.sqrt(n[n > 1]).rolling(2).mean().rename('v')", 2],
  ["pd.concat([some.x.value_counts(), df.x.value_counts()], axis=1, keys=['a', 'b']).rename_axis(None)", 3],
  ["pd.DataFrame({'n': some.x.value_counts()})", 2],
  ["pd.Series({x: 1 for x in passed}, name='v', dtype=float)", 2],
  ["pd.Series({f'k{x}': 1 for x in passed}, name='v', dtype=float)", 2],
  ["d = collections.Counter(passed); pd.Series(d, name='v', dtype=float)", 2],
  ["pd.Series(passed, index=passed, name='v', dtype=float)", 2],
  ["pd.DataFrame({'v': passed}, passed)", 2],
  ["pd.DataFrame.from_dict({x: [x] for x in passed}, orient='index', columns=['v'])", 2],
  ["pd.DataFrame({**{'v': {x: 1 for x in passed}}})", 2],
  ["years.T", 2],
  ["years.apply(lambda column: column.value_counts())", 3],
  ["pd.DataFrame().assign(n=some.x.value_counts()).rename_axis(None)", 2],
  ["some.y.groupby(some.x.values).apply(lambda group: group.sum())", 2],
  ["years.sum().rename('v')", 2],
  ["years.iloc[0]", 2],
  ["years.apply(max)", 2],
  ["n = years.max(); n[n > 3].to_frame('v')", 2],
  ["n = (df[['x', 'y']] > limit).sum(); n[n > 0].rename('v')", 2],
  ["some.groupby(some.x.values).y.sum()", 2],
  ["some.groupby('x').y.sum()", 2],
  ["some.groupby(some.x.values)[['y']].sum()['y']", 2],
  ["some.groupby('x').size().rename('n')", 2],
  ["some.groupby('x').agg(n=('y', 'sum')).query('n > 1')", 2],
  ["t = some[['x', 'y']].copy(); t.loc['Total'] = t.sum(); t[t.x < 4]", 3],
  ["t = some[['x', 'y']].describe(); t[t.x > 4]", 3],
  ["t = some.x.value_counts().to_frame()\nif limit > 5: t = t.head(2)\nt", 2],
  ["some.groupby('x')[['y']].sum().rename_axis(None)", 2],
  ["some.set_index('x')", 3],
  ["some.set_index(some.x.values)", 4],
  ["some.reindex(passed)", 4],
  ["t = some.copy(); t.index = passed; t", 4],
  ["t = some.copy(); t.index += 1; t", 4],
  ["t = pd.DataFrame(columns=['a'])\nfor x in passed: t.loc[x] = [x]\nt", 2],
  ["def counts(s): return s.value_counts()\nsome.x.pipe(counts).to_frame()", 2],
  ["parts = {}\nfor c in 'xy': parts[c] = some[c].value_counts()\nparts['x']", 2],
  ["calc.table(some.x.value_counts(), header=['x', 'n'])", 2],
  ["calc.table(some, index=True)", 4],
];

async function shapesOf(code: string): Promise<string[]> {
  const shapes = new Set<string>();
  for (const sample of samples()) {
    const { grid, failure, value } = await outcome(`${opening(sample)}${code}`);
    if (failure) throw new Error(`${JSON.stringify(sample)}: ${failure.message}`);
    shapes.add(grid ? `${grid.columns} columns, ${grid.headerRows} header rows` : `no table but ${value}`);
  }
  return [...shapes];
}

test.each([...ROW_NUMBERS, ...LABELS])("%s always has %i columns", async (code, columns) => {
  expect(await shapesOf(code)).toEqual([expect.stringMatching(`^${columns} columns`)]);
});

test.for([
  ["some.style.format(precision=1)", 3, "jinja2"],
  ["some.x.value_counts().to_frame().style.highlight_max()", 2, "jinja2"],
  ["some.style.format_index('row {}')", 4, "jinja2"],
  ["import xarray; a = xarray.DataArray(np.array(xs, int), name='v'); a[a > limit]", 1, "xarray"],
  ["some.rename_axis('row').x.to_xarray()", 2, "xarray"],
] as const)("%s always has %i columns", async ([code, columns, needs], { skip }) => {
  if (!(await has(needs))) skip();
  expect(await shapesOf(code)).toEqual([expect.stringMatching(`^${columns} columns`)]);
});

test("the labels are the real ones", async () => {
  expect(await shown("pd.Series({2024: 1, 2025: 2})")).toBe("2024 1 / 2025 2");
  expect(await shown("pd.Series([1, 2], index=[0, 5])")).toBe("0 1 / 5 2");
  expect(await shown("pd.Series([5, 6, 7]).groupby([0, 1, 0]).sum()")).toBe("0 12 / 1 6");
  expect(await shown("pd.Series([5, 6, 7])[1:]")).toBe("6 / 7");
});

test("a range's headers are labels, and its column numbers are not", async () => {
  const cells = range([2024, 1], [2025, 2]);
  expect(await shown("xl('%1', headers=True).sum()", cells)).toBe("2024 1 / 2025 2");
  expect(await shown("xl('%1').sum()", cells)).toBe("2025 / 2027");
  const empty = { ...cells, grid: { ...cells.grid, rows: 1, kinds: Uint8Array.of(Kind.Number, Kind.Number) } };
  empty.grid.numbers = Float64Array.of(2024, 2025);
  expect(await shown("xl('%1', headers=True)", empty)).toBe("2024 2025");
});

describe("across cells", () => {
  const columnsOf = async (...codes: string[]) => {
    await book.splice(0, book.cells.length, ...codes);
    await book.results((cells) => cells.at(-1));
    return book.cells.map(({ outcome }) => outcome?.failure?.message ?? outcome?.grid?.columns);
  };

  test("a variable keeps its labels, as the cell above left it", async () => {
    const cells = ["s = pd.Series({0: 1, 1: 2})", "t = s * 2", "t.reset_index(drop=True, inplace=True)", "t", "s"];
    expect(await columnsOf(...cells)).toEqual([2, 2, undefined, 1, 2]);
    await book.splice(2, 1);
    await book.results();
    expect(book.cells[2].outcome?.grid?.columns).toBe(2);
  });

  test("so does what a function of another cell gives, and a change through another name", async () => {
    const functions = "def counts(s): return s.value_counts()\ndef table(t): return calc.table(t)";
    const cells = ["s = pd.Series([0, 0, 1]); n = alias = counts(s)", "table(n)", "table(s)", "alias.iloc[0] = 5", "n"];
    expect(await columnsOf(functions, ...cells)).toEqual([undefined, 2, 2, 1, undefined, 2]);
  });
});

describe("two named levels of columns", () => {
  const FRAME =
    "pd.DataFrame([[1, 2]], columns=pd.MultiIndex.from_product([[2025], ['Q1', 'Q2']], names=['year', 'q']))";
  const WITH_NAMES = "'year' 2025 2025 / 'q' 'Q1' 'Q2' / 0 1 2";

  test("show both names, unless the index is switched off", async () => {
    expect(await shown(FRAME)).toBe(WITH_NAMES);
    expect(await shown(`calc.table(${FRAME}, index=False)`)).toBe("2025 2025 / 'Q1' 'Q2' / 1 2");
    if (await has("jinja2")) expect(await shown(`${FRAME}.style`)).toBe(WITH_NAMES);
  });
});
