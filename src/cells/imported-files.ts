/** The files beside a workbook that its code may import. It is read without Python, so it names too many rather than too few. */
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { groupBy } from "../notebook/group-by.ts";

/** A statement that may import, once the lines that continue it are joined. */
const IMPORTING = /[^\n;]*(?:import|runpy|run_module)[^\n;]*/g;
const NAME = /[\p{XID_Start}_]\p{XID_Continue}*/gu;
const MODULE = /\.(py|pyw|pyc|pyd|so)$/;

/** Also those that these import in turn. `stored` are the workbook's own modules, which come first. */
export function importedFiles(folder: string, codes: string[], stored: string[]): string[] {
  const entries = entriesOf(folder).filter((entry) => MODULE.test(entry.name) || !entry.name.includes("."));
  const byName = groupBy(entries, (entry) => pythonName(entry.name.replace(/\..*/, "")));
  const [seen, files, toRead] = [new Set(stored), [] as string[], [...codes]];
  for (const code of toRead) {
    const statements = code.replace(/\\\r?\n|\(\s+/g, " ").match(IMPORTING) ?? [];
    for (const name of statements.flatMap((each) => each.match(NAME) ?? []).map(pythonName)) {
      if (seen.has(name)) continue;
      seen.add(name);
      for (const entry of byName.get(name) ?? []) {
        const path = join(folder, entry.name);
        const modules = MODULE.test(entry.name) ? [path] : modulesIn(path);
        if (modules.length > 0) files.push(path);
        toRead.push(...modules.filter((each) => /\.pyw?$/.test(each)).map(sourceOf));
      }
    }
  }
  return files;
}

/** Python takes letters that look alike for the same. */
const pythonName = (name: string) => name.normalize("NFKC");

function entriesOf(folder: string) {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch {
    return [];
  }
}

function modulesIn(folder: string): string[] {
  return entriesOf(folder).flatMap((entry) => {
    const path = join(folder, entry.name);
    return entry.isDirectory() ? modulesIn(path) : MODULE.test(entry.name) ? path : [];
  });
}

function sourceOf(path: string): string {
  try {
    return readFileSync(path, "utf8");
  } catch {
    return "";
  }
}
