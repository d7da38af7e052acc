/** A headless LibreOffice with CalcPy, for one command. */
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, renameSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { copyTree, remove } from "../platform/file-trees.ts";
import { userFolder } from "../platform/folders.ts";
import { findOffice } from "./find-office.ts";
import { Office } from "./office.ts";
import { configure } from "./profile.ts";

export interface Setup {
  oxt: string;
  /** A value of CALCPY_TRUST. */
  trust: "all" | "confined" | "none";
  env?: NodeJS.ProcessEnv;
  say(text: string): void;
}

const A_DAY = 86_400_000;

export async function withOffice<T>({ oxt, trust, env, say }: Setup, use: (office: Office) => Promise<T>): Promise<T> {
  const folder = mkdtempSync(join(tmpdir(), "calcpy-"));
  const profile = join(folder, "profile");
  let office: Office | undefined;
  const cleanUp = () => {
    office?.kill();
    remove(folder);
  };
  process.once("exit", cleanUp);
  try {
    const template = templateFor(oxt);
    if (existsSync(template)) copyTree(template, profile);
    else {
      say("Setting up a private LibreOffice profile, once");
      office = await Office.start({ profile });
      await office.install(oxt);
      await office.stop();
      configure(profile, ENGLISH);
      keep(profile, template);
    }
    // The same results wherever it runs: numbers and dates are written as in English.
    const settings = { CALCPY_TRUST: trust, CALCPY_NODE: process.execPath, LC_ALL: "C.UTF-8" };
    const temporary = { TMPDIR: folder, TMP: folder, TEMP: folder };
    office = await Office.start({ profile, env: { ...settings, ...temporary, ...env } });
    return await use(office);
  } finally {
    process.off("exit", cleanUp);
    cleanUp();
  }
}

/** LC_ALL is not enough: on Windows, LibreOffice asks the system for the user's language. */
const ENGLISH = {
  "/org.openoffice.Setup/L10N/ooSetupSystemLocale": "en-US",
  "/org.openoffice.Setup/L10N/ooLocale": "en-US",
  "/org.openoffice.Office.Linguistic/General/UILocale": "en-US",
};

function templateFor(oxt: string): string {
  const { soffice } = findOffice();
  const hash = createHash("sha1")
    .update(readFileSync(oxt))
    .update(`${soffice}${statSync(soffice).mtimeMs}`);
  return join(userFolder(), "profiles", hash.digest("hex").slice(0, 12));
}

/** If that fails, the next command only takes longer. */
function keep(profile: string, template: string): void {
  const partial = `${template}.${process.pid}`;
  try {
    const root = join(template, "..");
    mkdirSync(root, { recursive: true });
    for (const old of readdirSync(root).map((name) => join(root, name))) {
      if (Date.now() - statSync(old).mtimeMs > A_DAY) remove(old);
    }
    copyTree(profile, partial);
    renameSync(partial, template);
  } catch {
    remove(partial);
  }
}
