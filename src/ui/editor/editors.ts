/** The dialogs and external editors of one workbook, and the edit sessions that they share with its page. */
import { EditSessions } from "../../workbook/editing/edit-sessions.ts";
import type { Target } from "../../workbook/editing/target.ts";
import type { Session } from "../../workbook/session.ts";
import { tell, warnLater } from "../widgets.ts";
import { Editor } from "./editor.ts";
import { ExternalEditor } from "./external-editor.ts";

export class Editors {
  readonly #sessions: EditSessions;
  #dialogs: Editor[] = [];
  #external: ExternalEditor[] = [];
  #isOpening = false;

  constructor(
    private readonly session: Session,
    /** A dialog has closed, a text has come or gone, or what an editor edits has moved or changed. */
    private readonly changed: () => void,
  ) {
    this.#sessions = new EditSessions(session, changed);
    this.#loadLater();
  }

  get dialogs(): Editor[] {
    this.#dialogs = this.#dialogs.filter((editor) => !editor.dialog.closed);
    return this.#dialogs;
  }

  /** With the texts on disk, and under the workbook's present name and password. */
  async sessions(): Promise<EditSessions> {
    const { session } = this;
    const sessions = this.#sessions;
    await sessions.load();
    const exposed = sessions.hasPassword ? this.#external.filter((editor) => !editor.isAgreed) : [];
    for (const editor of exposed) editor.stop();
    const text =
      "The document has a password now, so the external editor's file was removed. Open the code there again.";
    if (exposed.length > 0) warnLater(session, "outside", text);
    const kept = this.#external.filter((editor) => !exposed.includes(editor));
    this.#external = [...kept, ...ExternalEditor.resume(session, sessions)];
    return sessions;
  }

  async event(name: string): Promise<void> {
    if (name === "OnViewCreated") this.#loadLater();
    // Before a save too: the texts under the old name go along.
    if (/^OnSave(As)?(Done)?$/.test(name)) await (await this.sessions()).look();
  }

  async openDialog(target: Target): Promise<void> {
    const sessions = await this.sessions();
    await sessions.look();
    const { label } = await target.look("");
    const open = this.dialogs.find(({ editing }) => editing.sight.label === label);
    if (open) return open.dialog.show();
    if (this.#isOpening) return;
    this.#isOpening = true;
    try {
      const opened = await Editor.open(this.session, await sessions.openDialog(target), this.changed);
      // Only now, since `dialogs` may have replaced the list meanwhile.
      this.#dialogs.push(opened);
    } finally {
      this.#isOpening = false;
    }
  }

  async openOutside(target: Target): Promise<void> {
    const editor = await ExternalEditor.open(this.session, await this.sessions(), target);
    if (editor) this.#external.push(editor);
  }

  /** The last window has closed or, with `unloading`, the workbook. */
  async close(unloading: boolean): Promise<void> {
    const { host } = this.session.document;
    for (const editor of this.dialogs) await editor.release();
    if (!unloading) return;
    for (const editor of this.#external.splice(0)) editor.stop();
    const where = this.#sessions.rescue();
    const text = `The document was closed while an editor held text that had not been run. ${where}`;
    if (where && !host.headless) host.later(() => tell({ context: host.context, window: null }, text));
  }

  /** So that the cells of texts on disk are followed from the start. A workbook with no view is still loading. */
  #loadLater(): void {
    const { session } = this;
    session.document.host.later(async () => {
      if (!session.closed && (await session.document.controller())) await this.sessions();
    });
  }
}
