/** Completions, and the signature of the call that the caret is in. */
import {
  acceptCompletion,
  autocompletion,
  type Completion,
  type CompletionSource,
  moveCompletionSelection,
} from "@codemirror/autocomplete";
import { localCompletionSource } from "@codemirror/lang-python";
import { ensureSyntaxTree, syntaxTree } from "@codemirror/language";
import { type EditorState, type Extension, StateEffect, StateField } from "@codemirror/state";
import { EditorView, keymap, showTooltip, type Tooltip } from "@codemirror/view";
import { completionAt } from "../../cells/completion.ts";
import type { Caret, Signature } from "../messages.ts";
import { ask } from "./api.ts";
import { element } from "./dom.ts";

export type Place = () => Pick<Caret, "entry" | "label">;

const PARSE_MS = 1000;

/** On a busy computer, the editor puts off parsing what has just been typed. */
const wholeTree = (state: EditorState) => ensureSyntaxTree(state, state.doc.length, PARSE_MS) ?? syntaxTree(state);

function caretAt(state: EditorState, at: number, place: Place): Caret {
  return { ...place(), before: state.sliceDoc(0, at), after: state.sliceDoc(at) };
}

function described({ signature, documentation }: Signature): HTMLElement | null {
  if (!signature) return null;
  return element(
    "div",
    "signature",
    element("code", "", signature),
    documentation && element("pre", "", documentation),
  );
}

function completions(place: Place): CompletionSource {
  return async (context) => {
    const { state, pos, explicit } = context;
    const line = state.sliceDoc(state.doc.lineAt(pos).from, pos);
    const at = completionAt(line);
    const [, dot, word = ""] = /(\.?)([\p{L}_][\p{L}\p{N}_]*)?$/u.exec(line) ?? [];
    const isInText = /String|Comment|Number/.test(wholeTree(state).resolveInner(pos, -1).name);
    if (!at?.keys && (isInText || !(explicit || dot || word))) return null;
    const from = pos - (at?.keys ? at.prefix : word).length;
    const caret = caretAt(state, dot && !at?.keys ? from : pos, place);
    const names = await ask("complete", caret).catch(() => []);
    const local = dot || at?.keys ? [] : (localCompletionSource(context)?.options ?? []).map(({ label }) => label);
    const info = ({ label }: Completion) =>
      ask("signature", { ...caret, before: `${state.sliceDoc(0, from)}${label}(` }).then(described, () => null);
    const options = [...new Set([...local, ...names])]
      .filter((name) => at?.keys || word.startsWith("_") || !name.startsWith("_"))
      .map((label) => (at?.keys ? { label } : { label, info }));
    return { from, options, validFor: at?.keys ? /^[^"']*$/ : /^(?!_$)[\p{L}\p{N}_]*$/u };
  };
}

/** The position after the opening bracket of the call around the caret. */
function callAround(state: EditorState): number | undefined {
  const { head } = state.selection.main;
  for (let node = wholeTree(state).resolveInner(head, -1); node.parent; node = node.parent)
    if (node.name === "ArgList" && (head < node.to || node.lastChild?.name !== ")")) return node.from + 1;
  return undefined;
}

const setSignature = StateEffect.define<Tooltip | null>();

const shownSignature = StateField.define<Tooltip | null>({
  create: () => null,
  update(tooltip, { effects, state }) {
    const next = effects.find((effect) => effect.is(setSignature));
    const current = next ? (next.value as Tooltip | null) : tooltip;
    return current && current.pos === callAround(state) ? current : null;
  },
  provide: (field) => showTooltip.from(field),
});

function signatures(place: Place): Extension {
  const show = (view: EditorView) => {
    const pos = callAround(view.state);
    if (pos === undefined) return false;
    void ask("signature", caretAt(view.state, pos, place)).then(
      (found) => {
        const dom = described(found);
        if (dom && view.hasFocus)
          view.dispatch({ effects: setSignature.of({ pos, above: true, create: () => ({ dom }) }) });
      },
      () => {},
    );
    return true;
  };
  const hide = (view: EditorView) => {
    if (view.state.field(shownSignature)) view.dispatch({ effects: setSignature.of(null) });
    return false;
  };
  return [
    shownSignature,
    keymap.of([
      { key: "Mod-Shift-Space", run: show },
      { key: "Escape", run: hide },
    ]),
    EditorView.focusChangeEffect.of((_, isFocused) => (isFocused ? null : setSignature.of(null))),
    EditorView.updateListener.of(({ state, view, transactions }) => {
      const { head } = state.selection.main;
      const isTyped = transactions.some((each) => each.isUserEvent("input.type"));
      if (isTyped && /[(,]/.test(state.sliceDoc(head - 1, head)) && !state.field(shownSignature)) show(view);
    }),
  ];
}

export function assistance(place: Place): Extension {
  // Enter stays a new line until the user has moved into the list.
  const list = autocompletion({
    override: [completions(place)],
    icons: false,
    selectOnOpen: false,
    interactionDelay: 0,
  });
  const accept = (view: EditorView) =>
    acceptCompletion(view) || (moveCompletionSelection(true)(view) && acceptCompletion(view));
  return [list, keymap.of([{ key: "Tab", run: accept }]), signatures(place)];
}
