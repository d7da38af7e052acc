/** What a person sees of the trust gate. */

import type { AllCode } from "../cells/all-code.ts";
import { asText, visible, withoutCopiedSections } from "../cells/listing.ts";
import { confinement } from "../environments/confine.ts";
import { approvals, withdraw } from "../trust/approvals.ts";
import { hasOwnMenusOrShortcuts } from "../trust/own-commands.ts";
import { addTrustedLocation, folderOf, isTrustedLocation, pathOf } from "../trust/trust.ts";
import { NOT_RUN } from "../workbook/code-guard.ts";
import type { Session } from "../workbook/session.ts";
import type { Command } from "./commands.ts";
import { hasSeen, markSeen } from "./tips.ts";
import { ask, Dialog, infobar, type Parent, parentOf, tell } from "./widgets.ts";

const MAX_CODE_IN_BAR = 200;

export interface TrustBar {
  text?: string;
  /** What the user may still decide. */
  choices: [string, Command][];
}

/** `all` is the document's code, if that has just been read. */
export async function trustBarOf(session: Session, all?: AllCode): Promise<TrustBar> {
  const trust: [string, Command] = ["Trust", "trust"];
  const { mode } = session;
  if (mode === "forbidden") return { text: `${NOT_RUN.forbidden}. The document shows its saved values.`, choices: [] };
  if (mode === "confined")
    return { text: "This document's Python runs confined, without your files or the network.", choices: [trust] };
  if (mode === "untrusted") {
    const text = `${NOT_RUN.untrusted}. It shows its saved values.`;
    return { text, choices: confinement() ? [["Run Confined", "confine"], trust] : [trust] };
  }
  const question = await session.guard.question(all);
  if (!question) return { choices: [] };
  const { place, code, count } = question;
  const origin = session.consent.isGuarded ? "that you did not type" : "from a document that is not trusted";
  const line = visible(code).replace(/\s+/g, " ");
  const shown = line.length > MAX_CODE_IN_BAR ? `${line.slice(0, MAX_CODE_IN_BAR)}… (Review Code has the rest)` : line;
  const more = count > 1 ? ` It is the first of ${count}, and Trust runs them all.` : "";
  const where = place ? ` in ${visible(place)}` : "";
  return { text: `Code ${origin} has turned up${where}, and has not run.${more}\n${shown}`, choices: [trust] };
}

/** False if the document has no view to show it in yet. */
export async function showTrustBar(session: Session, bar?: TrustBar): Promise<boolean> {
  const { text, choices } = bar ?? (await trustBarOf(session));
  return infobar(session, "trust", text, [["Review Code", "review"], ...choices], session.mode !== "confined");
}

export async function showReview(session: Session, perform: (command: Command) => Promise<void>): Promise<Dialog> {
  const all = await session.guard.allCode();
  const code = asText(withoutCopiedSections(await session.guard.review(all)));
  const dialog = await Dialog.create(await parentOf(session), "Review Code", 50, 32);
  const warning = await dialog.label("Trusted code can do all that you can: read, change and send any of your files.");
  const view = await dialog.textView(code || "This document has no Python.");
  const { choices } = await trustBarOf(session, all);
  if (session.snippets.leftovers(all).length > 0) choices.unshift(["Remove Unused", "tidy"]);
  const buttons = [await dialog.button("~Close", () => dialog.close())];
  for (const [label, command] of choices.reverse()) {
    buttons.unshift(await dialog.button(label, () => dialog.close().then(() => perform(command))));
  }
  const { unit } = dialog;
  await dialog.layout((width, height) => [
    [warning, [unit / 2, unit / 2, width - unit, 1.5 * unit]],
    [view, [unit / 2, 2 * unit, width - unit, height - 5 * unit]],
    ...dialog.buttonRow(buttons, width, height, 8),
  ]);
  await dialog.show();
  await buttons.at(-1)?.focus();
  return dialog;
}

/** Deletes the stored code that no formula names. */
export async function removeLeftovers(session: Session): Promise<void> {
  const { document, snippets } = session;
  await document.refuseUnlessEditable([]);
  const question = `Remove the stored code that no formula names? It leaves the file at the next save.

Undo, a rejected change or a formula that computes its code will no longer find it.`;
  if ((await document.hasWindow()) && !(await ask(await parentOf(session), question))) return;
  for (const id of snippets.leftovers(await session.guard.allCode())) await snippets.write(`${id}.py`, undefined);
  await document.model.as("util.XModifiable").setModified(true);
}

/** A file can bring toolbars, menus and shortcuts, and so give any command under any label. Then the person is asked. */
export async function isMeantToRun(session: Session): Promise<boolean> {
  if (!(await hasOwnMenusOrShortcuts(session.document)) || !(await session.document.hasWindow())) return true;
  return Boolean(await ask(await parentOf(session), "Do you want to run the Python code in this document?"));
}

export async function showApprovals(parent: Parent): Promise<Dialog> {
  const dialog = await Dialog.create(parent, "Trusted Files", 46, 22);
  const intro = await dialog.label(
    "The Python in these files runs without a question, for as long as nobody else changes them.",
  );
  const list = await dialog.list();
  let shown = approvals();
  const fill = () => {
    shown = approvals();
    return list.setItems(
      shown.map(({ path, date, how }) => `${date.slice(0, 10)}  ${how}  ${path}`),
      shown.length > 0 ? 0 : -1,
    );
  };
  const remove = async () => {
    const chosen = shown[await list.selectedIndex()];
    if (chosen) withdraw(chosen.path);
    await fill();
  };
  const buttons = [await dialog.button("~Withdraw", remove), await dialog.button("~Close", () => dialog.close())];
  const { unit } = dialog;
  await fill();
  await dialog.layout((width, height) => [
    [intro, [unit / 2, unit / 2, width - unit, 1.5 * unit]],
    [list, [unit / 2, 2 * unit, width - unit, height - 5 * unit]],
    ...dialog.buttonRow(buttons, width, height),
  ]);
  await dialog.show();
  return dialog;
}

export async function trustFolder(session: Session): Promise<void> {
  const { document } = session;
  const [url, parent] = [await document.location(), await parentOf(session)];
  await infobar(session, "folder");
  if (!url) return tell(parent, "Save the document first.");
  const folder = pathOf(folderOf(url)) ?? folderOf(url);
  if (await isTrustedLocation(document.host, url)) return tell(parent, `${folder} is a trusted location already.`);
  const question = `Make ${folder} a trusted location?

LibreOffice then shows no macro notice for files there. But the Python and the macros of every file in this folder and \
below it will run without a question, so never choose a folder that downloads or mail are saved to.

You can undo this in Tools > Options > Security > Macro Security.`;
  if (await ask(parent, question)) await addTrustedLocation(document.host, folderOf(url));
}

/** After saving stored code where LibreOffice will warn of macros. */
export async function offerTrustedFolder(session: Session): Promise<void> {
  const { document, snippets, mode } = session;
  if (
    hasSeen("folder") ||
    mode !== "trusted" ||
    snippets.isEmpty ||
    !(await document.isPackage()) ||
    (await isTrustedLocation(document.host, await document.location()))
  )
    return;
  markSeen("folder");
  const text =
    "LibreOffice will say that this file has macros, because it stores Python. Your cells run either way. Trust only a folder that gets no downloads or mail.";
  await infobar(session, "folder", text, [["Trust This Folder…", "trust-folder"]]);
}
