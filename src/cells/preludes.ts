/** The *preludes* are the document's start-up code and its modules: code that comes before every cell of the sheets. */
import { isDeepStrictEqual } from "node:util";
import { Cell, NO_ANALYSIS, type Source } from "../notebook/cell.ts";
import type { Notebook } from "../notebook/notebook.ts";
import type { Analysis } from "../notebook/protocol.ts";
import type { Defined } from "./functions.ts";
import type { Snippets } from "./snippets.ts";

export const START_UP = "the start-up code";

const functionsOf = ({ callables = [] }: Partial<Analysis> = {}) =>
  callables.flatMap(({ kind, name }) => (kind === "func" ? `func:${name.toLowerCase()}` : []));

/**
 * Makes nodes for the start-up code and the modules. Those that are unchanged keep their nodes. Gives the functions and
 * scripts that they define.
 */
export async function updatePreludes(
  preludes: Map<string, Cell>,
  { modules, startup }: Pick<Snippets, "modules" | "startup">,
  notebook: Notebook,
): Promise<Defined[]> {
  const names = Object.keys(modules).sort();
  const codes = [...names.map((name) => modules[name] ?? ""), ...(startup ? [startup] : [])];
  const analyses = codes.length > 0 ? await notebook.runner.analyse(codes) : [];
  const imports = (name: string) =>
    (analyses[names.indexOf(name)]?.reads ?? []).map((read) => read.slice("module:".length));
  // A module comes after those that it imports, so that it is stale when they are.
  const ordered: string[] = [];
  const visit = (name: string, seen: string[]) => {
    if (ordered.includes(name) || seen.includes(name) || !names.includes(name)) return;
    for (const each of imports(name)) visit(each, [...seen, name]);
    ordered.push(name);
  };
  for (const name of names) visit(name, []);
  const wanted = new Map<string, [Source, Cell["position"]]>();
  for (const [index, module] of ordered.entries()) {
    const reads = imports(module)
      .filter((name) => names.includes(name))
      .map((name) => `module:${name}`);
    const own = analyses[names.indexOf(module)];
    const binds = [`module:${module}`, ...functionsOf(own)];
    const analysis = { ...NO_ANALYSIS, reads, binds, blocks: own?.blocks ?? [], syntaxError: own?.syntaxError };
    const source = { code: modules[module] ?? "", analysis, asObject: true, argumentCount: 0, module };
    wanted.set(`module ${module}`, [source, { sheet: -2, row: 0, column: 0, index }]);
  }
  if (startup) {
    const own = analyses.at(-1) as Analysis;
    const analysis = { ...own, binds: [...own.binds, ...functionsOf(own)] };
    const source = { code: startup, analysis, asObject: true, argumentCount: 0 };
    wanted.set(START_UP, [source, { sheet: -1, row: 0, column: 0, index: 0 }]);
  }
  // A module's reads also change when one that it imports is added or deleted.
  const isSame = (old: Source, now?: Source) =>
    old.code === now?.code && isDeepStrictEqual(old.analysis.reads, now.analysis.reads);
  const removed = [...preludes].filter(([name, cell]) => !isSame(cell.source, wanted.get(name)?.[0]));
  for (const [name] of removed) preludes.delete(name);
  const added: Cell[] = [];
  for (const [name, [source, position]] of wanted) {
    const cell = preludes.get(name) ?? new Cell(position, source);
    if (!preludes.has(name)) added.push(cell);
    preludes.set(name, Object.assign(cell, { position, args: [] }));
  }
  notebook.setModules(modules);
  notebook.flow.update(
    added,
    removed.map(([, cell]) => cell),
    true,
  );
  return [...ordered, ...(startup ? [undefined] : [])].flatMap((module) => {
    const { callables, reads, deferred } = analyses.at(module ? names.indexOf(module) : -1) as Analysis;
    return callables.map((each) => ({ ...each, module, names: [...reads, ...deferred] }));
  });
}
