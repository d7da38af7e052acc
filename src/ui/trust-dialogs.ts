/** What a person sees of the trust gate. */

import { asText, withoutCopies } from "../cells/listing.ts";
import { confinement } from "../kernel/confine.ts";
import { approvals, withdraw } from "../trust/approvals.ts";
import { addTrustedLocation, folderOf, isTrustedLocation, pathOf } from "../trust/trust.ts";
import { NOT_RUN, type Session } from "../workbook/session.ts";
import type { Command } from "./commands.ts";
import { hasSeen, markSeen } from "./tips.ts";
import { ask, Dialog, infobar, type Parent, parentOf, tell } from "./widgets.ts";

/** What the user may still decide about this document. */
function choices({ mode, hasForeignCode }: Session): [string, Command][] {
  if (mode === "forbidden" || (mode === "trusted" && !hasForeignCode)) return [];
  const confine: [string, Command][] = mode === "untrusted" && confinement() ? [["Run Confined", "confine"]] : [];
  return [...confine, ["Trust", "trust"]];
}

/** False if the document has no view to show it in yet. */
export function showTrustBar(session: Session): Promise<boolean> {
  const text = {
    untrusted: `${NOT_RUN.untrusted}. It shows its saved values.`,
    forbidden: `${NOT_RUN.forbidden}. The document shows its saved values.`,
    confined: "This document's Python runs confined, without your files or the network.",
    trusted: session.hasForeignCode
      ? "Code from a document that is not trusted has come into this one, and has not run."
      : undefined,
  }[session.mode];
  return infobar(session, "trust", text, [["Review Code", "review"], ...choices(session)], session.mode !== "confined");
}

export async function showReview(session: Session, perform: (command: Command) => Promise<void>): Promise<Dialog> {
  const sections = withoutCopies(await session.listCode(), ([, code]) => code);
  const code = asText(sections.map(([[title, code], others]) => [title + others, code]));
  const dialog = await Dialog.create(await parentOf(session), "Review Code", 50, 32);
  const warning = await dialog.label("Trusted code can do all that you can: read, change and send any of your files.");
  const view = await dialog.textView(code || "This document has no Python.");
  const buttons = [await dialog.button("~Close", () => dialog.close())];
  for (const [label, command] of choices(session).reverse()) {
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

/** A file can bring toolbars, menus and shortcuts, and so give any command under any label. Then the person is asked. */
export async function isMeantToRun(session: Session): Promise<boolean> {
  const own = await session.document.model.as("ui.XUIConfigurationManagerSupplier").getUIConfigurationManager();
  const shortcuts = await (await own.getShortCutManager()).as("ui.XAcceleratorConfiguration").getAllKeyEvents();
  const ANY_KIND = 0;
  if (shortcuts.length === 0 && (await own.getUIElementsInfo(ANY_KIND)).length === 0) return true;
  if (!(await session.document.hasWindow())) return true;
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
  const text = "LibreOffice will say that this file has macros, because it stores Python. Your cells run either way.";
  await infobar(session, "folder", text, [["Trust This Folder…", "trust-folder"]]);
}
