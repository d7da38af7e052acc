/** `calcpy install`, `calcpy uninstall`, and what `calcpy doctor` says of LibreOffice. */
import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { homedir } from "node:os";
import { join, posix, resolve, win32 } from "node:path";
import { pathToFileURL } from "node:url";
import type { Finding } from "../environments/doctor.ts";
import { findOffice } from "./find-office.ts";
import { Office } from "./office.ts";
import { withSystemPythonFirst } from "./shell-python.ts";

export const EXTENSION_ID = "org.calcpy";

const NO_PYTHON_SUPPORT =
  "Its Python support is missing. Install python3-uno (Debian, Ubuntu) or libreoffice-pyuno (Fedora)";

/** False where `soffice` is a script that lies apart from LibreOffice's files, so that nobody can tell. */
function lacksPythonSupport(): boolean {
  const { program, resources } = findOffice();
  const has = (name: string) => [program, resources].some((folder) => existsSync(join(folder, name)));
  return has("types.rdb") && !has("pythonloader.py");
}

export function userProfile(platform: string = process.platform, env = process.env, home = homedir()): string {
  const { join } = platform === "win32" ? win32 : posix;
  if (platform === "win32") return join(env.APPDATA ?? join(home, "AppData", "Roaming"), "LibreOffice", "4");
  if (platform === "darwin") return join(home, "Library", "Application Support", "LibreOffice", "4");
  return join(env.XDG_CONFIG_HOME || join(home, ".config"), "libreoffice", "4");
}

export function isInstalled(profile = userProfile()): boolean {
  const { program, resources } = findOffice();
  const lists = [join(profile, "user"), join(program, "..", "share"), resources].map((root) =>
    join(root, "uno_packages", "cache", "uno_packages.pmap"),
  );
  return lists.some((list) => existsSync(list) && readFileSync(list, "latin1").includes(EXTENSION_ID));
}

/** It refuses to work for root. On macOS, only soffice may start the `uno` program that adding an extension needs. */
export function canUseUnopkg(platform: string = process.platform, user = process.getuid?.()): boolean {
  return user !== 0 && platform !== "darwin";
}

/** Installs `oxt`, or with none removes CalcPy. */
export async function changeExtension(oxt: string | undefined, chosenProfile?: string): Promise<void> {
  const profile = chosenProfile ? resolve(chosenProfile) : userProfile();
  if (!oxt && !isInstalled(profile)) throw new Error("CalcPy is not installed.");
  // LibreOffice would add the extension all the same.
  if (oxt && lacksPythonSupport()) throw new Error(`LibreOffice cannot run CalcPy. ${NO_PYTHON_SUPPORT}.`);
  if (canUseUnopkg()) {
    const unopkg = join(findOffice().program, process.platform === "win32" ? "unopkg.com" : "unopkg");
    const where = chosenProfile ? [`-env:UserInstallation=${pathToFileURL(profile)}`] : [];
    const result = spawnSync(
      unopkg,
      [...(oxt ? ["add", "--force", "--suppress-license", oxt] : ["remove", EXTENSION_ID]), ...where],
      { encoding: "utf8", env: withSystemPythonFirst() },
    );
    if (result.status !== 0)
      throw new Error(`unopkg failed: ${result.error?.message ?? (result.stderr + result.stdout).trim()}`);
    return;
  }
  // A second soffice on a profile in use would hand over to the first.
  if (existsSync(join(profile, ".lock"))) throw new Error("Close LibreOffice first.");
  const office = await Office.start({ profile });
  await (oxt ? office.install(oxt) : office.uninstall(EXTENSION_ID)).finally(() => office.stop());
}

export function examineOffice(profile?: string): Finding[] {
  try {
    const { soffice, program, resources } = findOffice();
    const console = process.platform === "win32" ? join(program, "soffice.com") : soffice;
    const [, version = "", major, minor] =
      /((\d+)\.(\d+)[\d.]*)/.exec(execFileSync(console, ["--version"], { encoding: "utf8" })) ?? [];
    const has = (...names: string[]) =>
      names.some((name) => [program, resources].some((folder) => existsSync(join(folder, name))));
    const problems = [
      Number(major) * 100 + Number(minor) < 704 && "It is older than 7.4. Upgrade it",
      !has("scalc", "scalc.exe", "libsclo.so", "../Frameworks/libsclo.dylib") &&
        "Calc is missing. Install libreoffice-calc",
      lacksPythonSupport() && NO_PYTHON_SUPPORT,
    ];
    return [
      { subject: "LibreOffice", text: `${version} at ${soffice}` },
      ...problems.flatMap((text): Finding[] => (text ? [{ subject: "LibreOffice", text, level: "problem" }] : [])),
      isInstalled(profile)
        ? { subject: "Extension", text: "installed" }
        : {
            subject: "Extension",
            text: "not installed, which only `calcpy run` can do without. Run `calcpy install`",
            level: "note",
          },
    ];
  } catch (error) {
    return [{ subject: "LibreOffice", text: (error as Error).message, level: "problem" }];
  }
}

/** The interpreter that comes with LibreOffice on Windows and macOS, and with its own Linux packages. */
export function bundledPython(): string | undefined {
  try {
    const { program, resources } = findOffice();
    return [join(program, "python.exe"), join(program, "python"), join(resources, "python")].find(existsSync);
  } catch {
    return undefined;
  }
}
