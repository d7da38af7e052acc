/** The second Python of the tests, with pandas 3, Polars, DuckDB, pyarrow and SQLAlchemy. `make test` makes it. */
import { resolve } from "node:path";

export const LIBRARIES_PYTHON = resolve("build/libraries/bin/python");
