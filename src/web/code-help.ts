/** Completions and signatures: from the live objects where a plain path leads to one, and from Jedi otherwise. */
import { completionAt } from "../cells/completion.ts";
import { tokenize } from "../cells/python-tokens.ts";
import type { CodeQuestion } from "../notebook/protocol.ts";
import type { Spot } from "../sheet/area.ts";
import type { Inspector } from "../workbook/inspector.ts";
import type { Caret, Signature } from "./messages.ts";

/** Starts `task` while Calc waits, and lets Calc go on as soon as the task has to wait. */
export type AtCaret = <T>(task: (inspector: Inspector, spot: Spot | undefined) => Promise<T>) => Promise<T>;

const lastLine = (text: string) => text.slice(text.lastIndexOf("\n") + 1);

export async function complete(caret: Caret, atCaret: AtCaret): Promise<string[]> {
  const place = completionAt(lastLine(caret.before));
  const isImport = /^\s*(import|from)\s/.test(lastLine(caret.before));
  const live =
    place && !isImport ? await atCaret((inspector, spot) => inspector.completions(spot, place.path, place.keys)) : [];
  if (live.length > 0 || place?.keys) return live;
  const names = await askJedi("names", caret, atCaret);
  return Array.isArray(names) ? names.map(String) : [];
}

export async function signature(caret: Caret, atCaret: AtCaret): Promise<Signature> {
  const place = completionAt(lastLine(caret.before).slice(0, -1));
  const path = place && !place.keys ? [...place.path, place.prefix] : undefined;
  const live = path && (await atCaret((inspector, spot) => inspector.viewPath(spot, path, "signature")));
  return (live as Signature | undefined)?.signature
    ? (live as Signature)
    : ((await askJedi("signature", caret, atCaret)) ?? {});
}

async function askJedi(help: CodeQuestion["help"], { before, after }: Caret, atCaret: AtCaret): Promise<unknown> {
  const names = tokenize(before).flatMap(({ kind, text }) => (kind === "name" || kind === "predefined" ? text : []));
  const { inspector, context } = await atCaret(async (inspector, spot) => ({
    inspector,
    context: await inspector.declarations(spot, [...new Set(names)]),
  }));
  return inspector.askAboutCode({ help, context, before, after });
}
