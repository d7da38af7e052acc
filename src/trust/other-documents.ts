/** Keeps the list of untrusted code in step with the documents that are open. */
import { readAllCode } from "../cells/all-code.ts";
import { Document, type Host } from "../sheet/document.ts";
import { create, enumerate, get, identity, type UnoObject } from "../uno/helpers.ts";
import { judge, originOf } from "./trust.ts";
import { untrustedCode } from "./untrusted-code.ts";

/** The IDs of the files that have been read. */
const examined = new Set<string>();

/** New code may have been pasted from a file in which the loader has found none, so that the engine has not read it. */
export async function distrustUnopenedFiles(host: Host): Promise<void> {
  for (const model of ((await host.loader?.unopenedFiles()) ?? []) as UnoObject[]) {
    const id = await get<string>(model, "RuntimeUID");
    if (examined.has(id)) continue;
    examined.add(id);
    const document = new Document(host, model);
    const { places } = await readAllCode(document);
    if (places.length > 0 && (await judge(document, false, await originOf(document))).mode !== "trusted")
      untrustedCode().add(id, [], places);
  }
}

/** For a document that is closing. */
export async function forgetUnlessItLivesOn(id: string, document: Document): Promise<void> {
  if (untrustedCode().hasAnyOf(id) && !(await mayLiveOn(document))) untrustedCode().remove(id);
}

/** Whether its cells may still turn up: on the clipboard, or not yet calculated in another document. */
async function mayLiveOn({ host, model }: Document): Promise<boolean> {
  const desktop = await create(host.context, "frame.Desktop", "frame.XDesktop");
  for (const other of await enumerate(await desktop.getComponents())) {
    if (identity(other) === identity(model) || !(await other.query("sheet.XSpreadsheetDocument"))) continue;
    if (await other.as("util.XModifiable").isModified()) return true;
    const { places } = await readAllCode(new Document(host, other));
    if (places.some((place) => untrustedCode().hasText(place.text ?? "") || untrustedCode().hasFormula(place)))
      return true;
  }
  const clipboard = await create(
    host.context,
    "datatransfer.clipboard.SystemClipboard",
    "datatransfer.clipboard.XClipboard",
  );
  const flavors = (await (await clipboard.getContents())?.getTransferDataFlavors()) ?? [];
  return flavors.some(({ MimeType }) => MimeType.includes("openoffice-embed-source"));
}
