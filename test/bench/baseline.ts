/** Builds the baseline add-in's .oxt. */

import { execFileSync, spawn } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { strToU8, zipSync } from "fflate";
import { findOffice } from "../../src/cli/find-office.ts";
import { findPython } from "../../src/environments/find-python.ts";
import { create } from "../../src/uno/helpers.ts";
import { type Calc, scratchFolder } from "../support/calc.ts";

const IDL = `module org { module calcpy { module bench { interface XBaseline {
  any bare([in] com::sun::star::beans::XPropertySet document, [in] string code, [in] sequence<any> args);
  double timeSetDataArray([in] com::sun::star::table::XCellRange cells, [in] long rows, [in] long offset);
  double timeLoop([in] com::sun::star::table::XCellRange cells, [in] long count, [in] long offset, [in] boolean reads);
}; }; }; };`;

const XCU = `<?xml version="1.0"?>
<oor:component-data xmlns:oor="http://openoffice.org/2001/registry" oor:name="CalcAddIns" oor:package="org.openoffice.Office">
<node oor:name="AddInInfo"><node oor:name="org.calcpy.bench.Baseline" oor:op="replace"><node oor:name="AddInFunctions">
<node oor:name="bare" oor:op="replace"><prop oor:name="DisplayName"><value xml:lang="en-US">BARE</value></prop></node>
</node></node></node></oor:component-data>`;

function buildBaseline(folder) {
  const { program } = findOffice();
  const [idl, rdb, oxt] = ["baseline.idl", "baseline.rdb", "baseline.oxt"].map((name) => join(folder, name));
  writeFileSync(idl, IDL);
  execFileSync(join(program, "../sdk/bin/unoidl-write"), [
    join(program, "types.rdb"),
    join(program, "types/offapi.rdb"),
    idl,
    rdb,
  ]);
  const entries = [
    ["uno-typelibrary;type=RDB", "baseline.rdb"],
    ["uno-component;type=Python", "baseline.py"],
    ["configuration-data", "baseline.xcu"],
  ].map(
    ([type, path]) =>
      `<manifest:file-entry manifest:media-type="application/vnd.sun.star.${type}" manifest:full-path="${path}"/>`,
  );
  const manifest = `<manifest:manifest xmlns:manifest="http://openoffice.org/2001/manifest">${entries.join("")}</manifest:manifest>`;
  const files = { "baseline.rdb": readFileSync(rdb), "baseline.py": readFileSync("test/bench/baseline.py") };
  writeFileSync(oxt, zipSync({ ...files, "baseline.xcu": strToU8(XCU), "META-INF/manifest.xml": strToU8(manifest) }));
  return oxt;
}

/** Starts an office that has the baseline. */
export async function startWithBaseline(calc: Calc) {
  await calc.start();
  await calc.office.install(buildBaseline(scratchFolder()));
  await calc.office.stop();
  await calc.start();
}

/** Calls one of the baseline's `time…` methods on the main thread, like a macro. On another, pyuno can deadlock. */
export async function timeBaseline(calc: Calc, method: string, ...args: unknown[]) {
  const baseline = await create(calc.office.context, "org.calcpy.bench.Baseline", "uno.XInterface");
  const invocation = await (
    await create(calc.office.context, "script.Invocation", "lang.XSingleServiceFactory")
  ).createInstanceWithArguments([baseline]);
  const invoke = () => invocation.as("script.XInvocation").invoke(method, args, {}, {}) as Promise<number>;
  return calc.onMainThread(invoke);
}

/** The same Python as the kernel's, running cells by hand. */
export async function startPlainPython(python?: string) {
  const child = spawn(python ?? (await findPython()).path, ["test/bench/by_hand.py"], {
    stdio: ["pipe", "pipe", "inherit"],
  });
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  return {
    pid: child.pid,
    async run(cells) {
      child.stdin.write(`${JSON.stringify(cells)}\n`);
      return JSON.parse((await lines.next()).value);
    },
    stop: () => child.kill(),
  };
}
