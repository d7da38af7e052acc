/** What is installed, what is wrong, and how to mend it. */

import { existsSync } from "node:fs";
import { join } from "node:path";
import { isReserved, ReservedPython } from "../kernel/office-python.ts";
import { STANDARD_PACKAGES } from "../kernel/packages.ts";
import { KernelProcess } from "../kernel/process.ts";
import { ENDLESS, Runner } from "../notebook/runner.ts";
import { foreignPythonFolder, officeSandbox, userFolder } from "../platform/folders.ts";
import { logPath } from "../platform/log.ts";
import { VERSION } from "../platform/version.ts";
import { confinement } from "./confine.ts";
import { packagesIn } from "./environment.ts";
import { findPython, probe } from "./find-python.ts";
import { type KernelOptions, launch } from "./launch.ts";

export interface Finding {
  subject: string;
  text: string;
  /** A `problem` stops cells from running; a `note` only limits them. */
  level?: "problem" | "note";
}

export async function describePython({ officePython }: KernelOptions) {
  const python = await findPython(officePython);
  if (isReserved(python.path)) throw new ReservedPython();
  const found = await probe(python.path);
  if (!found)
    throw new Error(
      `${python.path} is not a working Python 3.9 or later (${python.reason}). Choose another in Python > Environment`,
    );
  return {
    ...python,
    version: found.version,
    packages: packagesIn(python.packages ? [python.packages] : found.folders),
  };
}

export async function examine(options: KernelOptions): Promise<Finding[]> {
  const findings: Finding[] = [
    { subject: "CalcPy", text: `${VERSION} on ${process.platform} ${process.arch}; settings in ${userFolder()}` },
    { subject: "Node.js", text: `${process.versions.node} at ${process.execPath}` },
    { subject: "Log", text: `${logPath()}, which has no cell values, code or passwords` },
  ];
  const sandbox = officeSandbox();
  if (sandbox) {
    const text = "the system's Python and its packages are out of reach. Use CalcPy's own environment";
    findings.push({ subject: sandbox, text, level: "note" });
  }
  try {
    const { path, version, reason, packages } = await describePython(options);
    findings.push({ subject: "Python", text: `${version} at ${path}, because ${reason}` });
    const present = packages.filter(({ name }) => [...STANDARD_PACKAGES, "numpy"].includes(name));
    findings.push({
      subject: "Packages",
      text: present.map(({ name, version }) => `${name} ${version}`).join(", ") || "none of the usual ones",
    });
    const missing = STANDARD_PACKAGES.filter((name) => !present.some((each) => each.name === name));
    const mend = "Install them with Python > Environment, or with `calcpy env create`";
    if (missing.length > 0)
      findings.push({ subject: "Missing", text: `${missing.join(", ")}. ${mend}`, level: "note" });
    findings.push(await tryCell(options, missing.includes("pandas") ? "1 + 1" : "pd.Series([1, 1]).sum()"));
  } catch (error) {
    const level = error instanceof ReservedPython ? "note" : "problem";
    findings.push({ subject: "Python", text: (error as Error).message, level });
  }
  findings.push(...examineShell(options));
  const lacking = sandbox
    ? `not in a ${sandbox}`
    : process.platform === "linux"
      ? "not available. Install bubblewrap, and allow user namespaces"
      : "only on Linux";
  findings.push(
    confinement()
      ? { subject: "Run Confined", text: "available" }
      : { subject: "Run Confined", text: lacking, level: "note" },
  );
  return findings;
}

/** Only for a build that lacks `native/system-python.c`, and a LibreOffice that uses the system's Python. */
function examineShell({ kernelFolder, officePython = "/usr/bin/" }: KernelOptions): Finding[] {
  const folder = foreignPythonFolder();
  const isCured = existsSync(join(kernelFolder, "native", `linux-${process.arch}.so`));
  if (isCured || !folder || folder.endsWith("/shims") || !officePython.startsWith("/usr/bin/")) return [];
  const risk = `python3 is the one in ${folder}, which can crash LibreOffice: CalcPy was built with no C compiler for ${process.arch}`;
  return [
    { subject: "This shell", text: `${risk}. From here, start it with PATH=/usr/bin:$PATH soffice`, level: "note" },
  ];
}

async function tryCell(options: KernelOptions, code: string): Promise<Finding> {
  const runner = new Runner(
    { startKernel: (wake) => new KernelProcess(launch(options), wake), wake() {}, timeLimit: () => 60 },
    () => {},
  );
  let finding: Finding = { subject: "A test cell", text: `${code} works` };
  runner.start({
    request: { run: "cell", cell: 0, code, args: [] },
    answer: async () => ({ abandon: true }),
    done({ value, failure }) {
      const mend = "Reinstall that package, or make CalcPy's own environment in Python > Environment";
      if (value !== 2)
        finding = { ...finding, text: `${code} fails with ${failure?.message}. ${mend}`, level: "problem" };
    },
  });
  await runner.finish(ENDLESS);
  runner.restart();
  return finding;
}

export function formatFindings(findings: Finding[]): string {
  return findings.map(({ subject, text, level = "ok" }) => `${level.padEnd(8)}${subject}: ${text}`).join("\n");
}
