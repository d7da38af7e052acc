/** What an edit session edits. A cell is in `cell-target.ts`. */
import { withPlainLineEnds } from "../../cells/moved-references.ts";
import type { Area } from "../../sheet/area.ts";
import { fileName, filePaths, storeFile } from "../code-editing.ts";
import type { Session } from "../session.ts";

/** An editor's text, with the code that it began from. */
export interface Edit {
  base: string;
  text: string;
  /** Undefined leaves the cell as it is. */
  asObject?: boolean;
}

/** What a target holds at one moment. */
export interface Sight {
  /**
   * `same`: the code that the text began from, though Calc may have moved its references. `changed`: something else.
   * `gone`: it has been deleted, or cannot be told from other cells.
   */
  standing: "same" | "changed" | "gone";
  code: string;
  /** For a cell that is not the `same`: the code that it had when it last was, with the references moved since. */
  formerCode?: string;
  /** What a cell holds, if that is no code to edit. */
  other?: string;
  asObject?: boolean;
  /** Missing for a cell that is gone. */
  label?: string;
  area?: Area;
}

/** By this a target is found again once the engine that followed it has ended. */
export type StoredPlace = { path: string } | { sheetName: string; area: Area; signature: string };

export interface Target {
  readonly place: StoredPlace;
  look(base: string): Promise<Sight>;
  /** Takes what it holds now for its own. */
  accept(): Promise<void>;
  /** One that remembers the same, and from now on is followed apart from this. */
  copy(): Target;
  /** Only right after a look has found it the `same`. */
  write(edit: Edit): Promise<void>;
}

export const GONE: Sight = { standing: "gone", code: "" };

/** The start-up code or a module. */
export function fileTarget(session: Session, path: string): Target {
  const { snippets } = session;
  return {
    place: { path },
    async look(base) {
      const code = withPlainLineEnds(snippets.file(path));
      const exists = filePaths(snippets).includes(path);
      // A module is known by its name, so one that was deleted can be written again.
      return { standing: code === base ? "same" : exists ? "changed" : "gone", code, label: fileName(path) };
    },
    accept: async () => {},
    copy: () => fileTarget(session, path),
    write: ({ text }) => storeFile(session, path, text),
  };
}
