/**
 * DuckDB and SQLite, in memory and in files. A database file has these tables:
 * - `ledger`, which cells only add to;
 * - `work`, which one cell empties and others add to;
 * - `snapshot`, which one cell replaces with a frame;
 * - `feed`, in `wal.db` only, which another program adds to.
 */
import { type Draft, rules } from "../grammar.ts";
import { FEED } from "../notebook.ts";
import { filesOf, parts } from "./files.ts";
import { FRAMES, POLARS } from "./objects.ts";

const TABLES = ["duckdb:t", "duckdb:u"];
const sumOf = (source: string) => `select sum(COLUMN)::bigint from ${source}`;

/** The module, as DuckDB's default connection. */
function duck(d: Draft): string {
  d.use("duckdb:connection");
  return "duckdb";
}

/** What follows `from` in a query on the default connection, as productions for each sort. */
function queriesOf(features: string, source: (d: Draft) => string) {
  const select = (d: Draft) => `select COLUMN::bigint as v from ${source(d)}`;
  const deferred = (d: Draft) => {
    const query = select(d);
    // A relation keeps the frame that it found, and reads a table or a file again at each use.
    for (const thing of d.cell.uses) (thing.includes(":") ? d.cell.defers : d.cell.holds).push(thing);
    return query;
  };
  return [
    ...rules("number", features, (d) => `${duck(d)}.${d.pick("sql", "execute")}("${sumOf(source(d))}").fetchone()[0]`),
    ...rules("pandas", `${features} pandas`, (d) => `${duck(d)}.sql("${select(d)} order by v").df()`),
    ...rules("polars", `${features} polars`, (d) => `${duck(d)}.sql("${select(d)} order by v").pl()`),
    ...rules("statement", features, (d) =>
      d.dice.chance(0.5)
        ? `${duck(d)}.sql("create or replace table ${d.bind(...TABLES)} as ${select(d)}")`
        : `${d.bind("relation")} = ${duck(d)}.sql("${deferred(d)}")`,
    ),
  ];
}

const duckdb = [
  ...queriesOf("duckdb", (d) => d.use(...TABLES)),
  ...queriesOf("duckdb pandas", (d) => d.use(...FRAMES)),
  ...queriesOf("duckdb polars", (d) => d.use(...POLARS)),
  ...queriesOf("duckdb arrow", (d) => d.use("arrows")),
  ...queriesOf("duckdb native", (d) => `'${d.use(...filesOf(d.pick("csv", "parquet")))}'`),
  ...queriesOf("duckdb native", (d) => `read_csv('${parts(d)}')`),
  ...rules(
    "number",
    "duckdb",
    (d) => `${d.use("relation")}.aggregate('sum(COLUMN)::bigint').fetchall()[0][0]`,
    (d) => `${d.use("duck")}.${d.pick("sql", "execute")}('${sumOf("t")}').fetchall()[0][0]`,
  ),
  ...rules(
    "statement",
    "duckdb",
    (d) => `${duck(d)}.sql(f'create or replace table ${d.bind(...TABLES)} as select {${d.amount()}}::bigint v')`,
    (d) => `${duck(d)}.execute('insert into ${d.change(...TABLES)} values (?)', [${d.amount()}])`,
    (d) => `${duck(d)}.sql(f'update ${d.change(...TABLES)} set v = COLUMN + {${d.amount()}}')`,
    (d) => `${d.bind("duck")} = duckdb.connect()\nduck.sql(f'create table t as select {${d.amount()}}::bigint v')`,
    (d) => `${d.change("duck")}.execute('insert into t values (?)', [${d.amount()}])`,
  ),
  ...rules("statement", "duckdb pandas", (d) => `${d.change("duck")}.sql('insert into t from ${d.use(...FRAMES)}')`),
  ...rules(
    "statement",
    "duckdb native",
    (d) =>
      `${duck(d)}.sql(f"copy (select {${d.amount()}}::bigint v) to '${d.bind("file:out.csv", "file:out.parquet")}'")`,
  ),
];

const sqlite = [
  ...rules("number", "sqlite", (d) => `${d.use("memory")}.execute('select sum(COLUMN) from t').fetchone()[0]`),
  ...rules(
    "statement",
    "sqlite",
    (d) =>
      `${d.bind("memory")} = sqlite3.connect(':memory:')\nmemory.execute(f'create table t as select {${d.amount()}} v')`,
    (d) => `${d.change("memory")}.execute('insert into t values (?)', (${d.amount()},))`,
    (d) => `with ${d.change("memory")}:\n    memory.execute('update t set v = COLUMN + ?', (${d.amount()},))`,
  ),
  ...rules("pandas", "sqlite pandas", (d) => `pd.read_sql('select COLUMN from t', ${d.use("memory", "engine")})`),
  ...rules(
    "statement",
    "sqlite pandas",
    (d) => {
      const frame = d.local(d.make("pandas"));
      return `${d.bind("engine")} = sa.create_engine('sqlite://')\n${frame}.to_sql('t', engine, index=False)`;
    },
    (d) => `${d.make("pandas")}.to_sql('t', ${d.change("memory", "engine")}, if_exists='append', index=False)`,
  ),
];

/** The productions for one database file. `name` is the variable for a connection that cells share. */
function databaseFile(feature: string, file: string, name: string, module: "sqlite3" | "duckdb") {
  const [ledger, work, snapshot] = ["ledger", "work", "snapshot"].map((table) => `table:${file}/${table}`);
  const readable = [ledger, work, snapshot, ...(FEED.includes(file) ? [FEED, FEED] : [])];
  const opened = (d: Draft) => `${module}.connect('${d.use(`database:${file}`)}')`;
  const connection = (d: Draft, variable = name) => {
    d.use(`database:${file}`);
    return d.use(variable);
  };
  /** Gives the table's name in the code, and the number to add. */
  const addition = (d: Draft) => {
    const table = d.change(ledger, work);
    return [table === "ledger" ? "LEDGER" : table, d.write(`table:${file}/${table}`)];
  };
  const insert = (on: string, [table, value]: string[]) =>
    `${on}.execute('insert into ${table} (writer, v) values (WRITER, ?)', [${value}])`;
  const commit = (on: string) => (module === "sqlite3" ? `\n${on}.commit()` : "");
  const reset = (d: Draft, on: string) => {
    const create =
      module === "duckdb"
        ? "create or replace table work (writer int, v bigint, mark text default uuid())"
        : "drop table if exists work; create table work (writer, v, mark default (random()))";
    const first = insert(on, [d.bind(work), d.write(work)]);
    return `${on}.${module === "duckdb" ? "execute" : "executescript"}('${create}')\n${first}${commit(on)}`;
  };
  /** The statements, on a connection that the cell opens and closes. */
  const alone = (d: Draft, make: (on: string) => string) => {
    const on = d.local(opened(d));
    return `${make(on)}\n${on}.close()`;
  };
  const query = (d: Draft) => `'select cast(sum(COLUMN) as bigint) from ${d.use(...readable)}'`;
  const direct = [
    ...rules(
      "number",
      feature,
      (d) => `${connection(d)}.execute(${query(d)}).fetchall()[0][0]`,
      (d) => `${d.dice.chance(0.7) ? connection(d) : opened(d)}.execute(${query(d)}).fetchall()[0][0]`,
    ),
    ...rules(
      "statement",
      feature,
      (d) => `${d.bind(name)} = ${opened(d)}`,
      (d) => `${d.bind(name)} = ${opened(d)}\n${insert(name, addition(d))}${commit(name)}`,
      (d) => insert(connection(d), addition(d)) + commit(name),
      (d) => alone(d, (on) => insert(on, addition(d)) + commit(on)),
      (d) => (d.dice.chance(0.6) ? reset(d, connection(d)) : alone(d, (on) => reset(d, on))),
    ),
  ];
  if (module === "duckdb") return direct;
  const engine = `${name}_engine`;
  const either = (d: Draft) => connection(d, d.pick(name, engine));
  return [
    ...direct,
    ...rules(
      "statement",
      feature,
      (d) => `${d.bind(engine)} = sa.create_engine('sqlite:///${d.use(`database:${file}`)}')`,
      (d) => {
        const [table, value] = addition(d);
        const text = `sa.text('insert into ${table} (writer, v) values (WRITER, :v)')`;
        return `with ${connection(d, engine)}.begin() as _on:\n    _on.execute(${text}, {'v': ${value}})`;
      },
    ),
    ...rules(
      "pandas",
      `${feature} pandas`,
      (d) => `pd.read_sql('select COLUMN from ${d.use(...readable)} order by v', ${either(d)})`,
    ),
    ...rules(
      "statement",
      `${feature} pandas`,
      (d) => `${d.make("pandas")}.to_sql('${d.bind(snapshot)}', ${either(d)}, if_exists='replace', index=False)`,
      (d) => {
        const [table, value] = addition(d);
        const frame = `pd.DataFrame({'writer': [WRITER], 'v': [${value}]})`;
        return `${frame}.to_sql('${table}', ${either(d)}, if_exists='append', index=False)`;
      },
    ),
  ];
}

export const DATABASES = [
  ...duckdb,
  ...sqlite,
  ...databaseFile("sqlite-files", "plain.db", "plain", "sqlite3"),
  ...databaseFile("sqlite-files", "wal.db", "wal", "sqlite3"),
  ...databaseFile("duckdb-files", "store.duckdb", "store", "duckdb"),
];
