/** Ends a run with a line for each failure, since the end of a log may be all that CI keeps. */
import type { Reporter } from "vitest/node";

const oneLine = (text) => text.replace(/\s+/g, " ").slice(0, 300);

export const failures: Reporter = {
  onTestRunEnd(modules) {
    for (const module of modules) {
      const failed = [...module.children.allTests("failed")];
      // Once an office has ended, the rest of its file fails too.
      for (const test of failed.slice(0, 2)) {
        const [error] = test.result().errors ?? [];
        const place = error?.stacks?.find(({ file }) => file === module.moduleId);
        const file = `${module.relativeModuleId}${place ? `:${place.line}` : ""}`;
        console.log(`FAILED ${file} > ${test.fullName}: ${oneLine(error?.message ?? "")}`);
      }
      if (failed.length > 2) console.log(`FAILED ${module.relativeModuleId}: ${failed.length - 2} more`);
    }
  },
};
