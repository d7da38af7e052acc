/** Files, a log and requests. Other programs write the files `in.*` and `parts/*`, and cells write `out.*`. */
import { type Draft, rules } from "../grammar.ts";

/** The files of one format, for a reader to choose from. */
export const filesOf = (extension: string) => [`file:in.${extension}`, `file:out.${extension}`];

export function parts(d: Draft): string {
  d.use("file:parts/1.csv");
  d.use("file:parts/2.csv");
  return "parts/*.csv";
}

const throughOpen = [
  ...rules(
    "number",
    "open",
    (d) => `sum(map(int, pathlib.Path('${d.use(...filesOf("txt"))}').read_text().split()))`,
    (d) => `sum(map(int, open('${d.use(...filesOf("csv"))}').readlines()[1:]))`,
    (d) => `len(glob.glob('${parts(d)}'))`,
  ),
  ...rules(
    "statement",
    "open",
    (d) => `pathlib.Path('${d.bind("file:out.txt")}').write_text(str(${d.amount()}))`,
    (d) => `with open('${d.bind("file:out.csv")}', 'w') as _file:\n    _file.write(f'v\\n{${d.amount()}}\\n')`,
  ),
  ...rules("pandas", "open pandas", (d) => `pd.read_csv('${d.use(...filesOf("csv"))}')`),
  ...rules("statement", "open pandas", (d) => `${d.make("pandas")}.to_csv('${d.bind("file:out.csv")}', index=False)`),
];

const native = [
  ...rules(
    "polars",
    "native polars",
    (d) => `pl.read_csv('${d.use(...filesOf("csv"))}')`,
    (d) => `pl.read_parquet('${d.use(...filesOf("parquet"))}')`,
    (d) => `pl.scan_csv('${parts(d)}').collect()`,
  ),
  ...rules(
    "statement",
    "native polars",
    (d) => `${d.make("polars")}.write_csv('${d.bind("file:out.csv")}')`,
    (d) => `${d.make("polars")}.write_parquet('${d.bind("file:out.parquet")}')`,
    (d) => `${d.bind("lazy")} = pl.scan_csv('${d.defer(...filesOf("csv"))}')`,
    (d) => `${d.bind("lazy")} = pl.scan_parquet('${d.defer(...filesOf("parquet"))}')`,
  ),
  ...rules(
    "arrow",
    "native arrow",
    (d) => `pq.read_table('${d.use(...filesOf("parquet"))}')`,
    (d) => `pacsv.read_csv('${d.use(...filesOf("csv"))}')`,
  ),
  ...rules(
    "statement",
    "native arrow",
    (d) => `pq.write_table(${d.make("arrow")}, '${d.bind("file:out.parquet")}')`,
    (d) => `pacsv.write_csv(${d.make("arrow")}, '${d.bind("file:out.csv")}')`,
  ),
  ...rules("pandas", "native pandas", (d) => `pd.read_parquet('${d.use(...filesOf("parquet"))}').copy()`),
  ...rules(
    "statement",
    "native pandas",
    (d) => `${d.make("pandas")}.to_parquet('${d.bind("file:out.parquet")}', index=False)`,
  ),
];

const stat = rules(
  "number",
  "stat",
  (d) => `(len(open('in.csv').read()) if os.path.exists('${d.use("file:in.csv")}') else 1)`,
  (d) => `(2 if pathlib.Path('${d.use("file:in.txt", "file:in.parquet")}').is_file() else 1)`,
  (d) => `os.stat('${d.use(...filesOf("csv"))}').st_size`,
  (d) => `os.path.getsize('${d.use(...filesOf("txt"))}')`,
);

const log = rules(
  "statement",
  "log",
  (d) => `with open('log.txt', 'a') as _log:\n    _log.write(f'WRITER {${d.write("log")}}\\n')`,
  (d) => `with open('log.txt', 'a') as _log:\n    ${d.bind("y")} = _log.write(f'WRITER {${d.write("log")}}\\n')`,
);

const post = (d: Draft) =>
  `urllib.request.urlopen('http://127.0.0.1:PORT/', data=f'WRITER {${d.write("server")}}'.encode()).read()`;

const http = [
  ...rules("number", "http", (d) => `int(urllib.request.urlopen(f'http://127.0.0.1:PORT/{${d.amount()}}').read())`),
  ...rules(
    "statement",
    "http",
    post,
    (d) => `${d.bind("x")} = int(${post(d)})`,
    (d) => `${d.bind("items")} = [int(${post(d)})]`,
    (d) => {
      const client = d.local("http.client.HTTPConnection('127.0.0.1', PORT)");
      return `${client}.request('POST', '/', f'WRITER {${d.write("server")}}')\n${client}.getresponse().read()`;
    },
  ),
];

export const FILES = [...throughOpen, ...native, ...stat, ...log, ...http];
