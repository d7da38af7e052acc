/** Random cells that rebind, alias, mutate and call each other's variables, and the results that they should have. */
import { spawn } from "node:child_process";
import { createInterface } from "node:readline";

export interface RandomCell {
  /** Its last line is an expression that gives text. */
  code: string;
  /** The names that are lost to the cells below if it fails. */
  sets: string[];
  data?: number;
}

export function randomCell(random): RandomCell {
  const [n, m] = [random.pick(["n", "m"]), random.pick(["n", "m"])];
  const [a, b] = [random.pick(["a", "b", "c"]), random.pick(["a", "b", "c"])];
  const f = random.pick(["f", "g"]);
  const k = random.below(3);
  const [statement, sets, shown] = random.pick([
    [`${n} = ${k}`, [n], n],
    [`${n} = data`, [n], n],
    [`${n} += 1`, [n], n],
    [`${n} = ${m} * 2 + 1`, [n], n],
    [`${n} = 6 // ${m}`, [n], n],
    [`if ${m} % 2: ${n} = 7`, [n], "0"],
    [`del ${n}`, [n], "0"],
    [`${a} = [${k}]`, [a], a],
    [`${a} = [data]`, [a], a],
    [`${a} = ${b}`, [a], "0"],
    [`${a} = [${b}]`, [a], "0"],
    [`${a} = list(${b})`, [a], "0"],
    [`${a}.append(${k})`, [a], "0"],
    [`${a}.append(data)`, [a], a],
    [`${a} += [${k}]`, [a], "0"],
    [`${a}[0] = ${k}`, [a], "0"],
    [`${a}[0].append(${k})`, [a], "0"],
    [`list.append(${a}, ${k})`, [], "0"],
    [`def ${f}(): return ${n}`, [f], "0"],
    [`def ${f}(): ${a}.append(9)`, [f], "0"],
    [`def ${f}():\n global ${n}\n ${n} += 10`, [f], "0"],
    [`${f} = (lambda l: lambda: l.append(5) or len(l))(${a})`, [f], "0"],
    ["f = g", ["f"], "0"],
    ["from math import *", [], "0"],
    ["e = 1", ["e"], "e"],
    ...[n, m, a, b, `${f}()`, `${f}()`, `${n} + data`, `(${a}, ${n})`, "e"].map((read) => ["pass", [], read]),
  ]);
  const code = `${statement}\nrepr(${shown})`;
  return code.includes("data") ? { code, sets, data: random.below(4) } : { code, sets };
}

/** So that most cells of a new notebook find what they read. */
export const OPENING: RandomCell[] = [
  { code: "n = m = 1; a = [1]; b = [a]; c = []\nrepr(0)", sets: [] },
  { code: "def f(): return m\ng = lambda: len(b)\nrepr(0)", sets: [] },
];

/** `python` needs pandas. */
export function startOracle(python = "/usr/bin/python3") {
  const child = spawn(python, ["-B", "test/support/oracle.py"], { stdio: ["pipe", "pipe", "inherit"] });
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  return {
    /** With the product's `results`, a cell that the rule for failures leaves open goes the product's way. */
    async run(cells: RandomCell[], results: unknown[] = []): Promise<string[]> {
      const told = cells.map((cell, i) => ({ ...cell, hasFailed: results[i] === "error" }));
      child.stdin.write(`${JSON.stringify(told)}\n`);
      return JSON.parse((await lines.next()).value);
    },
    stop: () => child.stdin.end(),
  };
}
