/** How an editor's text stands to its entry, which may change in Calc at any time. Pure. */
import { followReferences, isSameButForReferences } from "../../cells/moved-references.ts";

export interface Text {
  /** The entry's code, from which the text began. */
  base: string;
  text: string;
}

/** The entry's code is `now`. If the result's `base` is not that, Calc and the editor have each changed it. */
export function reconciled({ base, text }: Text, now: string): Text {
  if (text === base || text === now) return { base: now, text: now };
  if (!isSameButForReferences(base, now)) return { base, text };
  return { base: now, text: followReferences(text, { before: base, now }) };
}
