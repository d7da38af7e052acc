/** The build puts this first in the engine and the command, so that no call reaches Node's own `rmSync`. */
import fs from "node:fs";
import { remove } from "./platform/file-trees.ts";

// On every system, so that the tests run what Windows does.
fs.rmSync = (path, options = {}) => remove(String(path), options);
