/** Plays one case in a new kernel and a new folder, with both checks after each edit. */
import { checkValues } from "./check-values.ts";
import { WriteCheck } from "./check-writes.ts";
import { dataflow } from "./dataflow.ts";
import { type Case, edited, importsOf } from "./notebook.ts";
import type { Oracle } from "./oracle.ts";
import { Product } from "./product.ts";
import { type Finding, type Result, Tally } from "./verdict.ts";
import { World } from "./world.ts";

/** A case whose last edit leads to the finding. */
export interface Failure extends Case {
  finding: Finding;
}

export async function play(played: Case, oracle: Oracle, tally = new Tally()): Promise<Failure | undefined> {
  const world = new World(oracle, played);
  let product: Product | undefined;
  try {
    await world.open();
    product = new Product(world.folder, world.port, played.seed);
    const writes = new WriteCheck(tally);
    let notebook = played.start;
    for (const [count, edit] of [{ kind: "start" }, ...played.edits].entries()) {
      const failure = (finding: Finding) => ({ ...played, edits: played.edits.slice(0, count), finding });
      notebook = edited(notebook, edit);
      tally.add(count === 0 ? "notebooks" : `edits: ${edit.kind}`);
      await world.apply(edit);
      let results: Result[];
      try {
        await (count === 0 ? product.start(importsOf(played), notebook.cells) : product.apply(edit, notebook.cells));
        results = await product.results();
      } catch (error) {
        return failure({ kind: "no results", subject: error.message, detail: error.stack });
      }
      const { fresh, records } = await world.observe(notebook.cells);
      const flows = dataflow(notebook.cells);
      const { finding, unchecked } = checkValues(flows, results, fresh, played.failedWriters, tally);
      const first = finding ?? writes.check(edit, flows, results, records, unchecked);
      if (first) return failure(first);
    }
    return undefined;
  } finally {
    product?.close();
    await world.close();
  }
}
