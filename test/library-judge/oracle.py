"""Plays the world outside a notebook, and gives the results of a fresh run in plain CPython. One JSON request a line.

Importing the libraries takes far longer than a notebook does, so this process imports them once and forks for each
request. It never uses them itself, so each child finds them as just imported. With `--once` it serves one request,
with no fork and nothing imported ahead, to show that this makes no difference.
"""
import ast
import contextlib
import gc
import importlib
import json
import os
import shutil
import signal
import sqlite3
import sys
import tempfile
import traceback
import types
import warnings
from typing import Any

PRELOADED = """pandas pandas.io.sql pandas.io.formats.string pandas.io.formats.csvs pandas.core.computation.eval
pandas.core.arrays.arrow.extension_types polars duckdb pyarrow.compute pyarrow.csv pyarrow.dataset pyarrow.parquet
pyarrow.pandas_compat sqlalchemy sqlalchemy.dialects.sqlite urllib.request encodings.idna""".split()
TIME_LIMIT_SECONDS = 60
kept_open: dict[str, sqlite3.Connection] = {}


def connect(path: str, **duckdb_options: bool) -> Any:
    if path.endswith(".duckdb"):
        import duckdb
        return duckdb.connect(path, config={"threads": 1}, **duckdb_options)
    return sqlite3.connect(path, isolation_level=None)


def create_database(path: str) -> None:
    connection = connect(path)
    if path.endswith("wal.db"):
        connection.execute("pragma journal_mode = wal")
    mark = "uuid()" if path.endswith(".duckdb") else "(random())"
    for table in "ledger", "discarded", "feed":
        connection.execute(f"create table {table} (writer int, v bigint, mark text default {mark})")
        connection.execute(f"insert into {table} (writer, v) values (0, 100)")
    connection.close()


def write_parquet(path: str, values: list[int]) -> None:
    import pyarrow.parquet
    pyarrow.parquet.write_table(pyarrow.table({"v": values}), path)


def add_to_feed(path: str, value: int) -> None:
    """The connection stays open, so the row stays in the side file and the database's own file does not change."""
    if path not in kept_open:
        kept_open[path] = connect(path)
    kept_open[path].execute("insert into feed (writer, v) values (0, ?)", [value])


def close_feed() -> None:
    while kept_open:
        kept_open.popitem()[1].close()


def records_in(path: str) -> list[dict[str, Any]]:
    connection = connect(path, read_only=True)
    tables = [name for name, in connection.execute("select name from sqlite_master").fetchall()]
    queries = [f"select writer, v, mark from {name} where writer > 0" for name in ("ledger", "work") if name in tables]
    rows = [row for query in queries for row in connection.execute(query).fetchall()]
    connection.close()
    return [{"writer": writer, "value": value, "mark": str(mark)} for writer, value, mark in rows]


def run_cell(cell: dict[str, Any], namespace: dict[str, Any]) -> dict[str, Any]:
    namespace["data"] = cell.get("data")
    try:
        *statements, last = ast.parse(cell["code"]).body
        exec(compile(ast.Module(statements, []), "<cell>", "exec"), namespace)
        return {"value": eval(compile(ast.Expression(last.value), "<cell>", "eval"), namespace)}
    except Exception as error:
        # A query whose file is missing leaves DuckDB's default connection in an aborted transaction.
        if "duckdb" in namespace:
            with contextlib.suppress(Exception):
                namespace["duckdb"].rollback()
        return {"error": f"{type(error).__name__}: {error}"}
    finally:
        for name in [name for name in namespace if name.startswith("_") and not name.startswith("__")]:
            del namespace[name]


def run(source: str, copy: list[str], count: list[str], cells: list[dict[str, Any]]) -> dict[str, Any]:
    """Runs the cells among copies of some files of `source`, after reading the rows of the databases in `count`."""
    with tempfile.TemporaryDirectory(prefix="calcpy-oracle-") as folder:
        os.chdir(folder)
        os.mkdir("parts")
        for name in copy:
            if os.path.exists(os.path.join(source, name)):
                shutil.copyfile(os.path.join(source, name), name)
        records = {name: records_in(name) for name in count}
        namespace = vars(types.ModuleType("__main__"))
        return {"records": records, "results": [run_cell(cell, namespace) for cell in cells]}


def answer(action: str, **arguments: Any) -> None:
    try:
        reply = json.dumps({"result": globals()[action](**arguments)})
    except BaseException:
        reply = json.dumps({"failure": traceback.format_exc()})
    print(reply, flush=True)


def answer_in_child(request: dict[str, Any]) -> None:
    child = os.fork()
    if child == 0:
        signal.alarm(TIME_LIMIT_SECONDS)
        answer(**request)
        # An orderly exit would wait for threads that only the parent has.
        os._exit(0)
    status = os.waitpid(child, 0)[1]
    if status:
        print(json.dumps({"failure": f"The forked Python ended with status {status}"}), flush=True)


def serve() -> None:
    for name in PRELOADED:
        importlib.import_module(name)
    # The default connection starts its workers on import, and a child would not have them.
    sys.modules["duckdb"].execute("set threads = 1")
    gc.freeze()
    for line in sys.stdin:
        request = json.loads(line)
        if request["action"] in ("add_to_feed", "close_feed"):
            answer(**request)
        else:
            answer_in_child(request)


warnings.simplefilter("ignore")
if "--once" in sys.argv:
    answer(**json.loads(sys.stdin.readline()))
else:
    serve()
