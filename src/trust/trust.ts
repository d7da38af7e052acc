/** Whether a document's Python may run. Calc calls add-ins whatever the macro security level, so this gate is ours. */
import { fileURLToPath } from "node:url";
import type { Document, Host } from "../sheet/document.ts";
import { readShortProperty } from "../sheet/file/properties.ts";
import { configuration, create, get, set } from "../uno/helpers.ts";
import { strings } from "../uno/types.ts";
import { type Approval, approvalOf, claimCopy, hashFile } from "./approvals.ts";

/** `forbidden`: an administrator has switched all macros off. */
export type Mode = "trusted" | "confined" | "untrusted" | "forbidden";

export const COPY_TOKEN = "CalcPy copy";
const SCRIPTING = "/org.openoffice.Office.Common/Security/Scripting";

/** Where a document came from. */
export interface Origin {
  url: string;
  /** Of the file as it was when it was loaded. A recovered document or a stored version has none: it is not that file. */
  hash?: string;
}

export function pathOf(url: string): string | undefined {
  return url.startsWith("file:") ? fileURLToPath(url) : undefined;
}

export async function originOf(document: Document): Promise<Origin> {
  const { URL, SalvagedFile, Version } = await document.loadArguments();
  const url = (await document.location()) || (typeof URL === "string" && URL.startsWith("file:") ? URL : "");
  const path = pathOf(url);
  return { url, hash: path && SalvagedFile === undefined && !Version ? hashFile(path) : undefined };
}

export interface Verdict {
  mode: Mode;
  /** New code runs only if the user types it, writes it in an editor or agrees to it. */
  isGuarded?: boolean;
}

/** By where the document came from, and never by what is in it. `isNew`: it was started empty. */
export async function judge(document: Document, isNew: boolean, { url, hash }: Origin): Promise<Verdict> {
  if (await isForbidden(document.host)) return { mode: "forbidden" };
  // `calcpy code` and `calcpy run --sandbox` set these. They can only take rights away.
  if (process.env.CALCPY_TRUST === "none") return { mode: "untrusted" };
  if (process.env.CALCPY_TRUST === "confined") return { mode: "confined" };
  if (process.env.CALCPY_TRUST === "all") return { mode: "trusted" };
  // An embedded document is started empty too, and then filled from its container.
  if (isNew && !(await document.model.as("container.XChild").getParent())) return { mode: "trusted" };
  const approval = await approvalFor(document, pathOf(url), hash);
  if (approval && !approval.isGuarded) return { mode: "trusted" };
  if (url && (await isTrustedLocation(document.host, url))) return { mode: "trusted" };
  return approval ? { mode: "trusted", isGuarded: true } : { mode: "untrusted" };
}

async function approvalFor(document: Document, path?: string, hash?: string): Promise<Approval | undefined> {
  if (!path || !hash) return undefined;
  if (!approvalOf(hash)) claimCopy(await readShortProperty(document, COPY_TOKEN), path, hash);
  const approval = approvalOf(hash);
  // What was text when a CSV file or a web page was saved may be a formula when it is opened.
  return approval?.how === "approved" || (await document.formatKeepsCode()) ? approval : undefined;
}

export async function isForbidden({ context }: Pick<Host, "context">): Promise<boolean> {
  return get(await configuration(context, SCRIPTING), "DisableMacrosExecution");
}

export const folderOf = (url: string): string => url.replace(/\/[^/]*$/, "");

export async function isTrustedLocation({ context }: Host, url: string): Promise<boolean> {
  // The signature service is slow to load, and most people have no trusted location.
  if ((await get<string[]>(await configuration(context, SCRIPTING), "SecureURL")).length === 0) return false;
  const signatures = await create(context, "security.DocumentDigitalSignatures", "uno.XInterface");
  // By name: URP calls methods by number, and newer versions have removed some from this interface.
  const factory = await create(context, "script.Invocation", "lang.XSingleServiceFactory");
  const invocation = (await factory.createInstanceWithArguments([signatures])).as("script.XInvocation");
  return (await invocation.invoke("isLocationTrusted", [folderOf(url)], { value: [] }, { value: [] })) === true;
}

export async function addTrustedLocation({ context }: Pick<Host, "context">, folder: string): Promise<void> {
  const scripting = await configuration(context, SCRIPTING, true);
  await set(scripting, { SecureURL: strings([...(await get<string[]>(scripting, "SecureURL")), folder]) });
  await scripting.as("util.XChangesBatch").commitChanges();
}
