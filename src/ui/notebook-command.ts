/** Python > Notebook: starts the page's server, and has a browser open it. */
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { scratchRoot } from "../platform/folders.ts";
import { NotebookPage, type PageCommands } from "../web/notebook-page.ts";
import type { EditSessions } from "../workbook/editing/edit-sessions.ts";
import type { Session } from "../workbook/session.ts";
import { openInBrowser } from "./programs.ts";
import { Dialog, parentOf, warnLater } from "./widgets.ts";

const BROWSER_START_MS = 20_000;

export class NotebookCommand {
  readonly page: NotebookPage;
  /** Only this user can read it. */
  readonly #folder = mkdtempSync(join(scratchRoot(), "calcpy-notebook-"));
  readonly #removeFolder = () => rmSync(this.#folder, { recursive: true, force: true });

  constructor(
    private readonly session: Session,
    sessions: EditSessions,
    commands: PageCommands,
  ) {
    this.page = new NotebookPage(session, sessions, commands);
    process.once("exit", this.#removeFolder);
  }

  /** The browser is given a file that leads to the page, since other users can read its command line. */
  async open(): Promise<void> {
    const { session, page } = this;
    const { host } = session.document;
    const path = join(this.#folder, "notebook.html");
    const address = await page.address;
    const html = `<meta http-equiv="refresh" content="0;url=${address}"><a href="${address}">Open the notebook</a>`;
    writeFileSync(path, `<!doctype html><title>CalcPy</title>${html}`, { mode: 0o600 });
    const { visits } = page;
    const text = "The notebook has not opened. You can paste its address into a browser.";
    const offerAddress = () => {
      if (page.visits === visits) warnLater(session, "notebook", text, [["Show Address", "notebook-address"]]);
    };
    // A browser in a Snap or a Flatpak may not be let into the folder.
    setTimeout(offerAddress, BROWSER_START_MS).unref();
    await openInBrowser(host.context, pathToFileURL(path).href, offerAddress);
  }

  async showAddress(): Promise<Dialog> {
    const dialog = await Dialog.create(await parentOf(this.session), "Notebook's Address", 34, 7);
    const label = await dialog.label("Whoever has this address can run code as you, until the workbook closes.");
    const field = await dialog.add("Edit", { Text: await this.page.address, ReadOnly: true });
    const { unit } = dialog;
    await dialog.layout((width) => [
      [label, [unit / 2, unit / 2, width - unit, 2.5 * unit]],
      [field, [unit / 2, 3.5 * unit, width - unit, 2 * unit]],
    ]);
    await dialog.show();
    await field.focus();
    return dialog;
  }

  close(): void {
    this.page.close();
    process.off("exit", this.#removeFolder);
    this.#removeFolder();
  }
}
