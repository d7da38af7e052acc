/** The `calcpy` command. */
import { fstatSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { describePython, examine, formatFindings } from "../environments/doctor.ts";
import { buildOwn, install, removeOwn } from "../environments/environment.ts";
import { choosePython } from "../environments/find-python.ts";
import { cannotWrite } from "../interop/output-file.ts";
import { STANDARD_PACKAGES } from "../kernel/packages.ts";
import { VERSION } from "../platform/version.ts";
import { bundledPython, changeExtension, examineOffice } from "./extension.ts";
import { examinePolicy } from "./policy.ts";
import { code, run, ScriptFailed } from "./run.ts";

const HELP = `calcpy ${VERSION}: real Python in LibreOffice Calc

calcpy run IN --out OUT   Calculate a workbook and write it as .ods, .xlsx, .csv or .pdf.
                          Naming a workbook is consent to run its code. A CSV is data.
  --set NAME=VALUE        First put a value into a named cell, or one such as Inputs.B2. Repeat it for more.
  --script NAME           Then run one of the workbook's scripts. Repeat it for more.
  --json                  Print each Python cell's state, time and error, and the warnings.
  --sandbox               Run the code without your files or the network (Linux).
  --excel                 Write an .xlsx with Excel's own Python cells.
  --values                Write results in place of Python cells, and no code.
  --formulas              A CSV's fields that start with = are formulas, in IN and in OUT.
  --sheet NAME            The sheet that goes into a .csv (default: the first).
  --time-limit SECONDS    For each cell; 0 for none.
  --encoding NAME, --delimiter CHAR, --dates dmy|mdy, --decimal . or ,
                          For a CSV input that does not show them itself.
calcpy code IN            Print the Python cells in order, without running them.
  --ipynb                 As a Jupyter notebook that reads the saved workbook.
  --out FILE              Write to a file instead.
calcpy install            Add the extension to your LibreOffice.
calcpy uninstall          Remove it. Settings and approvals stay.
calcpy doctor             Show versions, which Python is used, and what is wrong.
  --profile FOLDER        For these three: another LibreOffice profile.
calcpy env                Show the Python in use and its packages.
calcpy env create [PKG…]  Make CalcPy's own environment (default: ${STANDARD_PACKAGES.join(", ")}).
calcpy env add PKG…       Install more packages.
calcpy env use PATH|auto  Use another Python, or a venv, conda or uv environment.
calcpy env remove         Delete CalcPy's own environment.

  --quiet, --help, --version

Exit codes: 0 done; 1 cells failed (OUT is still written), or the doctor found a problem; 2 nothing was done.`;

const [text, flag] = [{ type: "string" }, { type: "boolean" }] as const;
const OPTIONS = {
  ...{
    out: { ...text, short: "o" },
    set: { type: "string", multiple: true } as const,
    script: { type: "string", multiple: true } as const,
    json: flag,
    ipynb: flag,
    sandbox: flag,
    excel: flag,
    values: flag,
    formulas: flag,
    sheet: text,
    "time-limit": text,
    profile: text,
  },
  ...{
    encoding: text,
    delimiter: text,
    decimal: text,
    dates: text,
    quiet: flag,
    help: { ...flag, short: "h" },
    version: flag,
  },
} as const;

const oxt = join(__dirname, "calcpy.oxt");
const usage = (problem: string) => new Error(`${problem} See calcpy --help.`);

async function main(): Promise<number> {
  const { values, positionals } = parseArgs({ options: OPTIONS, allowPositionals: true });
  const [command, ...rest] = positionals;
  if (values.help || values.version || command === "help") return print(values.version ? VERSION : HELP);
  const say = (line: string) => values.quiet || console.error(line);
  const kernel = { kernelFolder: join(__dirname, "engine"), officePython: bundledPython() };
  const [input = ""] = rest;
  if ((command === "run" || command === "code") && rest.length !== 1) throw usage(`calcpy ${command} takes one file.`);
  if (values.decimal && !/^[.,]$/.test(values.decimal)) throw usage("--decimal is . or ,");
  const dates = (["dmy", "mdy"] as const).find((order) => order === values.dates);
  if (values.dates !== dates) throw usage("--dates is dmy or mdy.");
  for (const [option, owner] of [
    ["set", "run"],
    ["script", "run"],
    ["json", "run"],
    ["ipynb", "code"],
  ] as const)
    if (values[option] && command !== owner) throw usage(`--${option} is for calcpy ${owner}.`);
  switch (command) {
    case "run": {
      const limit = values["time-limit"];
      if (!values.out) throw usage("calcpy run needs --out.");
      if (limit !== undefined && !(Number(limit) >= 0)) throw usage("--time-limit is a number of seconds.");
      const {
        failures: failed,
        warnings,
        cells,
      } = await run(
        input,
        { ...values, kernel, dates, out: values.out },
        { oxt, say, env: limit ? { CALCPY_TIME_LIMIT: limit } : {} },
        console.error,
      );
      for (const warning of warnings) console.error(`Warning: ${warning}`);
      if (failed.length > 0)
        console.error(`${failed.length} Python ${failed.length > 1 ? "cells" : "cell"} failed:\n${failed.join("\n")}`);
      if (values.json)
        print(JSON.stringify({ out: resolve(values.out), failed: failed.length, warnings, cells }, null, 2));
      return failed.length > 0 ? 1 : 0;
    }
    case "code":
      write(await code(input, { ...values, kernel, dates }, { oxt, say }, console.error));
      return 0;
    case "install":
    case "uninstall":
      await changeExtension(command === "install" ? oxt : undefined, values.profile);
      return print(`CalcPy is ${command === "install" ? "installed" : "removed"}. Restart LibreOffice if it is open.`);
    case "doctor": {
      const findings = [
        ...(await examine(kernel)),
        ...examineOffice(values.profile),
        ...(await examinePolicy({ oxt, say })),
      ];
      console.log(formatFindings(findings));
      return findings.some(({ level }) => level === "problem") ? 1 : 0;
    }
    case "env": {
      const [action, ...names] = rest;
      const progress = { report: say, signal: interrupted.signal };
      cancellable = true;
      if (action === "create") await buildOwn(kernel, names.length > 0 ? names : STANDARD_PACKAGES, progress);
      else if (action === "add" && names.length > 0) await install(kernel, names, progress);
      else if (action === "use" && names[0]) await choosePython(names[0] === "auto" ? "" : resolve(names[0]));
      else if (action === "remove") removeOwn();
      else if (action) throw usage(`calcpy env ${rest.join(" ")} is not complete or not known.`);
      const { path, version, reason, packages } = await describePython(kernel);
      return print(
        [
          `Python ${version} at ${path}, because ${reason}`,
          ...packages.map((each) => `${each.name} ${each.version}`),
        ].join("\n"),
      );
    }
    default:
      throw usage(command ? `There is no command ${command}.` : "Name a command.");
  }
}

function print(output: string): number {
  write(`${output}\n`);
  return 0;
}

function write(output: string): void {
  try {
    // Node's stream does not notice that a file has taken only a part.
    if (fstatSync(1).isFile()) writeFileSync(1, output);
    else process.stdout.write(output);
  } catch (error) {
    throw cannotWrite("The standard output", error);
  }
}

function fail(error: NodeJS.ErrnoException & { dest?: string }): void {
  const isFull = error.code === "ENOSPC" || error.code === "EDQUOT";
  console.error(
    `calcpy: ${(isFull ? cannotWrite(error.dest ?? error.path ?? "A working file", error) : error).message}`,
  );
  process.exitCode = interrupted.signal.aborted ? 130 : error instanceof ScriptFailed ? 1 : 2;
}

const interrupted = new AbortController();
let cancellable = false;
// Exiting runs the handlers that end LibreOffice and remove half-written files.
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"])
  process.on(signal, () => (cancellable ? interrupted.abort() : process.exit(130)));
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  // A reader such as `head` has seen enough.
  if (error.code !== "EPIPE") fail(cannotWrite("The standard output", error));
  process.exit();
});

main().then((status) => {
  process.exitCode = status;
}, fail);
