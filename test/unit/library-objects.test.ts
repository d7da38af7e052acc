/** Objects of Polars, pyarrow and pandas 3, between cells. */
import { describe, expect, test } from "vitest";
import { Inspector } from "../../src/workbook/inspector.ts";
import { useLibraryNotebook } from "../support/library-notebook.ts";

const { book, enter, last, changeData } = useLibraryNotebook();
const POLARS = "import polars as pl; df = pl.DataFrame({'a': [1, 2], 'b': ['x', 'y']}); s = pl.Series('s', [1, 2])\n";
const ARROW = `import pyarrow as pa, pyarrow.dataset as ds, pyarrow.parquet as pq, pyarrow.feather as feather
t = pa.table({'a': [1, 2]}); pq.write_table(t, 't.parquet'); feather.write_feather(t, 't.arrow')\n`;
const PANDAS = "df = pd.DataFrame({'a': [1, 2], 'b': ['x', 'y']}); assert df.b.dtype.storage == 'pyarrow'\n";

describe("reading runs no other cell", () => {
  test.each([
    [POLARS, "df", "x.filter(pl.col('a') > 0)['a'].sum()"],
    [POLARS, "pl.concat([df, df.clear()], rechunk=False)", "x.to_pandas().a.sum() + 0 * len(x.to_arrow())"],
    [POLARS, "s", "x.rechunk().alias('t').sort().to_numpy().sum()"],
    [POLARS, "df.lazy()", "x.select(pl.col('a').sum()).collect().item()"],
    [POLARS, "df.lazy().map_batches(lambda part: part)", "x.collect()['a'].sum()"],
    [POLARS, "pl.col('a').sum()", "df.select(x).item()"],
    [POLARS, "pl.selectors.numeric()", "df.select(x)['a'].sum()"],
    [POLARS, "pl.when(True).then('a')", "df.select(x.otherwise(0))['a'].sum()"],
    [POLARS, "df.group_by('b')", "x.sum()['a'].sum()"],
    [POLARS, "df.lazy().group_by('b')", "x.sum().collect()['a'].sum()"],
    [POLARS, "df.schema", "len(x) + 1"],
    [POLARS, "[pl.Enum(['x', 'y']), pl.Categorical(), pl.List(pl.Int8)]", "len(df['b'].cast(x[0])) + 1"],
    [POLARS, "pl.Series([object()] * 3, dtype=pl.Object)", "len(x)"],
    [ARROW, "t.group_by([])", "x.aggregate([('a', 'sum')])[0][0].as_py()"],
    [ARROW, "ds.dataset('t.parquet')", "sum(x.to_table()['a'].to_pylist())"],
    [ARROW, "ds.dataset(t), ds.field('a') > 0", "x[0].count_rows(filter=x[1]) + 1"],
    [ARROW, "pq.ParquetFile('t.parquet')", "sum(x.read()['a'].to_pylist())"],
    [ARROW, "pq.ParquetDataset('t.parquet')", "len(x.read()) + 1"],
    [ARROW, "pq.read_metadata('t.parquet').row_group(0)", "x.num_rows + 1"],
    [ARROW, "pa.ipc.open_file('t.arrow')", "len(x.read_all()) + 1"],
    [PANDAS, "df", "x[x.b.str.len() > 0].groupby('b').a.sum().sum()"],
    [PANDAS, "df.set_index('b')", "x.loc['x', 'a'] + x.a['y']"],
    [PANDAS, "df.convert_dtypes(dtype_backend='pyarrow')", "x.a.sum()"],
  ])("%#: %s", async (opening, made, read) => {
    expect(await changeData([`${opening}x = ${made}; 0`, `(${read}) * data`, read])).toEqual([3, 3, [1]]);
  });
});

describe("a change in place is seen, and undone without running the cell that made the object", () => {
  test.each([
    [POLARS, "df[0, 'a'] += data", "df['a'].sum()", 5, 6],
    [POLARS, "df.insert_column(0, pl.Series('c', [data, 0]))", "df['c'].sum()", 2, 3],
    [POLARS, "df.replace_column(0, df['a'] * data)", "df['a'].sum()", 6, 9],
    [POLARS, "df.extend(df.with_columns(pl.col('a') * data))", "df['a'].sum()", 9, 12],
    [POLARS, "df.drop_in_place(df.columns[data - 2])", "df.columns[0]", "b", "a"],
    [POLARS, "df.columns = [name * data for name in df.columns]", "df.columns[0]", "aa", "aaa"],
    [POLARS, "df.hstack([pl.Series('c', [data, 0])], in_place=True)", "df['c'].sum()", 2, 3],
    [POLARS, "df.vstack(df.head(data - 1), in_place=True)", "len(df)", 3, 4],
    [POLARS, "df[['a']] = df[['a']].to_numpy() * data", "df['a'].sum()", 6, 9],
    [POLARS, "s[0] += data", "s.sum()", 5, 6],
    [POLARS, "s.scatter(data - 2, 10)", "s.sum()", 12, 11],
    [POLARS, "s.append(s * data)", "s.sum()", 9, 12],
    [POLARS, "s.extend(s * data)", "s.sum()", 9, 12],
    [POLARS, "if data == 2: s.sort(descending=True, in_place=True)", "s[0]", 2, 1],
    [`${POLARS}s.append(s)\n`, "s.rechunk(in_place=data == 2)", "s.n_chunks()", 1, 2],
    [`${POLARS}held = {'k': [s]}\n`, "s[0] += data", "held['k'][0].sum()", 5, 6],
    [`${POLARS}groups = df.group_by('b')\n`, "df[0, 'a'] += data", "groups.sum()['a'].sum()", 5, 6],
    [`${POLARS}schema = df.schema\n`, "schema[str(data)] = pl.Int8", "''.join(schema)", "ab2", "ab3"],
    [`${POLARS}o = pl.Series([[1]], dtype=pl.Object)\n`, "o[0].append(data)", "sum(o[0])", 3, 4],
    [`${POLARS}v = np.ones(2); df = pl.DataFrame({'v': v})\n`, "v *= data", "df['v'].sum()", 4, 6],
    [`${ARROW}v = np.ones(2); t = pa.table({'v': v})\n`, "v *= data", "sum(t['v'].to_pylist())", 4, 6],
    [PANDAS, "df.loc[0, 'b'] += 'z' * data", "df.b[0]", "xzz", "xzzz"],
    [PANDAS, "df.replace({'x': 'x' * data}, inplace=True)", "df.b[0]", "xx", "xxx"],
    [
      `${PANDAS}v = df[:]\n`,
      "df.loc[0, 'a'] += data; df.loc[0, 'b'] += 'z'",
      "f'{df.a[0]}{v.a[0]}{v.b[0]}'",
      "31x",
      "41x",
    ],
  ])("%#: %s", async (opening, change, read, before, after) => {
    const [first, second, ran] = await changeData([`${opening}0`, `${change}\n0`, read]);
    expect([first, second, ran]).toEqual([before, after, [1, 2]]);
  });
});

test("a frame with a copy of an array does not follow that array", async () => {
  const cells = [`${POLARS}v = np.ones(2); df = pl.DataFrame({'v': v.copy()}); 0`, "v *= data; 0", "df['v'].sum()"];
  expect(await changeData(cells)).toEqual([2, 2, [1]]);
});

test("a lazy frame's function sees the variables of the cell that collects it", async () => {
  const lazy = `${POLARS}lazy = df.lazy().map_batches(lambda part: part.with_columns(pl.col('a') * rate)); 0`;
  expect(await changeData([lazy, "rate = data", "lazy.collect()['a'].sum()"])).toEqual([6, 9, [1, 2]]);
});

test.each([
  ["t.to_reader()", "len(x.read_all()) * data", "len(x.read_all())", 0, 0],
  ["pq.ParquetFile('t.parquet')", "data == 2 and x.close()", "int(x.closed)", 1, 0],
])("%s is made again after it has been used up", async (made, use, read, before, after) => {
  expect(await changeData([`${ARROW}x = ${made}; 0`, use, read])).toEqual([before, after, [0, 1, 2]]);
});

test("a preview of an object whose state is lost still shows it", async () => {
  await enter([`${POLARS}x = pl.SQLContext(df=df)`, "x.tables()[0]"]);
  await last();
  expect(await new Inspector(book.notebook, () => {}).preview(book.cells[0])).toEqual({
    text: expect.stringMatching(/^SQLContext/),
  });
});

test("a preview shows a frame as its cell left it", async () => {
  await enter([`${POLARS}df`, "len(df)", "df[0, 'a'] = 777; 0", "df['a'].sum() * data"]);
  await last();
  const { text } = (await new Inspector(book.notebook, () => {}).preview(book.cells[0])) as { text: string };
  expect([text.split("\n")[0], text.includes("777")]).toEqual(["DataFrame 2×2", false]);
  book.setData(3, 1);
  expect([await last(), book.ranRows]).toEqual([779, [3]]);
});
