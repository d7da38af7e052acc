/** Fails if the source breaks the rules of `imports.ts`. In TypeScript, imports of types count too. */

import { layoutProblems } from "./imports.ts";
import { filesIn } from "./oxt.ts";

const files = ["src", "addin"].flatMap((folder) => Object.entries(filesIn(folder, `${folder}/`, /\.(ts|py)$/)));
const sources = new Map(files.map(([path, bytes]) => [path, Buffer.from(bytes).toString()]));
const problems = layoutProblems(sources);
for (const problem of problems) console.error(problem);
if (problems.length > 0) process.exitCode = 1;
else console.log(`The imports of ${sources.size} files follow the layers, with no circle.`);
