/** All the Python of a document as one text, for review. Nothing runs. */

import { groupBy } from "../notebook/group-by.ts";
import { corner, intersection, size } from "../sheet/area.ts";
import type { Document } from "../sheet/document.ts";
import { codeFrom, constantText, parseFormula, shortNames } from "../sheet/formulas/formula.ts";
import { withoutReferences } from "../sheet/formulas/formula-references.ts";
import { namedFormulas, tokensOf } from "../sheet/formulas/names.ts";
import { areaIn } from "../sheet/formulas/resolve.ts";
import { count } from "../sheet/limits.ts";
import { type AllCode, isComputed, type Place } from "./all-code.ts";
import { toCellCode } from "./cell-code.ts";
import { importedFiles } from "./imported-files.ts";
import { pythonTexts } from "./python-texts.ts";
import { type Snippets, withoutLabel } from "./snippets.ts";

/** Cells with the same code get one entry in a list, if they are more than this. */
export const MAX_COPIES_LISTED = 10;
const MAX_SOURCES = 20;
const MAX_LINES = 10_000;

interface More {
  /** Code that Calc has called, or that the document had when it was opened. */
  others?: string[];
  /** In a document whose other code runs. */
  isWaiting?(place: Place): boolean;
  /** The document's own. */
  folder?: string;
}

/** `formula` is what its title says of a cell's formula, in the form that its copies share. */
export type Section = [title: string, code: string, formula?: string];

export async function listCode(
  document: Document,
  snippets: Snippets,
  all: AllCode,
  more: More = {},
): Promise<Section[]> {
  const sections: Section[] = Object.entries(snippets.modules)
    .sort()
    .map(([name, code]) => [`module ${name}`, code]);
  if (snippets.startup) sections.push(["start-up code", snippets.startup]);
  if (snippets.problems.length > 0) sections.push(["stored code that cannot be read", asComments(snippets.problems)]);
  const listed = new Set<string>();
  const codeOf = (text: string) => {
    listed.add(text).add(withoutLabel(text));
    return snippets.code(text).catch((error: Error) => `# ${error.message}`);
  };
  const names = new Map((await namedFormulas(document)).map(([name, formula]) => [name.toUpperCase(), formula]));
  for (const place of all.places) {
    const { kind, label, call } = place;
    const { notes, text = place.text } = isComputed(place) ? await sourcesOf(document, names, place) : { notes: [] };
    const shown = text === undefined ? undefined : toCellCode(call, await codeOf(text));
    const args = shown?.args.length ? `, with ${shortNames(shown.args.join("; "))}` : "";
    const computed = isComputed(place) ? `, code computed from ${shortNames(call.code)}` : "";
    const title =
      kind === "cell" || computed ? `${label} (${call.asObject ? "object" : "values"}${computed}${args})` : label;
    const code = asComments(notes) + (shown?.code ?? "# This code is computed when it is calculated.");
    sections.push([
      more.isWaiting?.(place) ? `${title}, WAITING FOR YOUR YES` : title,
      code,
      withoutReferences(computed + args),
    ]);
  }
  for (const text of more.others ?? [])
    if (!listed.has(text)) sections.push(["computed, or not in the document now", await codeOf(text)]);
  const leftover = all.places.some(isComputed) ? "which computed code can name" : "which no formula names";
  for (const text of snippets.leftovers(all).map((id) => `@${id}`))
    if (!listed.has(text)) sections.push([`stored code ${text}, ${leftover}`, await codeOf(text)]);
  const codes = sections.map(([, code]) => code);
  const files = more.folder ? importedFiles(more.folder, codes, Object.keys(snippets.modules)) : [];
  if (files.length > 0)
    sections.push([
      "files beside the workbook that this imports, unless such a package is installed",
      asComments(files),
    ]);
  return sections;
}

/** In a trusted document they would run too, once an edit had made them formulas. */
export async function listPythonTexts(document: Document): Promise<Section[]> {
  const texts = (await pythonTexts(document)).filter(({ text }) => parseFormula(text).calls.length > 0);
  return texts.map(({ spot, text }) => [`${document.label(spot)} (text, which an edit can make a formula)`, text]);
}

/** The copies in a filled column would bury the other code. The first stands for them, with words to put after its label. */
export function withoutCopies<T>(items: T[], keyOf: (item: T) => unknown): [item: T, others: string][] {
  const alike = groupBy(items, keyOf);
  return items.flatMap((item): [T, string][] => {
    const copies = alike.get(keyOf(item)) ?? [];
    if (copies.length <= MAX_COPIES_LISTED) return [[item, ""]];
    return item === copies[0] ? [[item, `, and ${count(copies.length - 1)} more with this code`]] : [];
  });
}

export function withoutCopiedSections(sections: Section[]): Section[] {
  const kept = withoutCopies(sections, ([, code, formula]) => `${formula}\n${code}`);
  return kept.map(([[title, code], others]) => [title + others, code]);
}

function asComments(notes: string[]): string {
  return notes.map((note) => `# ${note.replace(/\r\n?|\n/g, "\n#   ")}\n`).join("");
}

export function asText(sections: Section[]): string {
  return sections
    .map(([title, code]) => `# %% ${visible(title).replaceAll("\n", " ")}\n${visible(code).trimEnd()}\n`)
    .join("\n");
}

/** What the cells and names in a computed code argument hold. `text` is its value, if it is just one of them. */
async function sourcesOf(document: Document, names: Map<string, string>, { call, spot }: Place) {
  const notes: string[] = [];
  const textOf = async (expression: string): Promise<string | undefined> => {
    const tokens = tokensOf(document, expression.replace(/\[\$?\.?([^\]]*)\]/g, "$1")).filter((each) => each.trim());
    let text = constantText(expression);
    for (const token of notes.length < MAX_SOURCES ? tokens : []) {
      const [content, area] = [names.get(token.toUpperCase()), areaIn(document, token, spot?.sheet ?? 0)];
      let value: string | undefined;
      if (content !== undefined) {
        notes.push(`${token} is ${shortNames(content)}`);
        value = await textOf(content);
      } else if (area && size(area) === 1) {
        const cell = await document.cell(corner(area));
        const formula = await cell.getFormula();
        value = await cell.as("text.XTextRange").getString();
        if (/^\{?=/.test(formula)) notes.push(`${token} is ${shortNames(formula)}`);
        if (tokens.length > 1) notes.push(`${token} holds: ${value}`);
      } else if (area) {
        const filled = intersection(area, await document.usedArea(area.sheet));
        const range = filled && size(filled) <= MAX_LINES ? await document.range(filled) : undefined;
        const lines = (await range?.as("sheet.XCellRangeFormula").getFormulaArray())?.flat().filter(Boolean);
        notes.push(lines ? `${token} holds:\n${lines.map(shortNames).join("\n")}` : `${token} is too large to show`);
      }
      if (tokens.length === 1) text ??= value;
    }
    return text;
  };
  return { text: codeFrom(call, await textOf(call.code).catch(() => undefined)), notes };
}

/** Control characters could hide code from a reader, or give orders to a terminal. */
export function visible(text: string): string {
  const spell = (char: string) => `\\u${(char.codePointAt(0) ?? 0).toString(16).padStart(4, "0")}`;
  return text.replace(/\r\n?/g, "\n").replace(/(?![\n\t])[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, spell);
}
