/** All the Python of a document as one text, for review. Nothing runs. */
import { existsSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { groupBy } from "../notebook/group-by.ts";
import { corner, size } from "../sheet/area.ts";
import type { Document } from "../sheet/document.ts";
import { codeFrom, constantText, shortNames } from "../sheet/formula.ts";
import { count } from "../sheet/limits.ts";
import { namedFormulas, tokensOf } from "../sheet/names.ts";
import { areaIn } from "../sheet/resolve.ts";
import { type AllCode, isComputed, type Place } from "./all-code.ts";
import { toCellCode } from "./cell-code.ts";
import type { Snippets } from "./snippets.ts";

/** Cells with the same code get one entry in a list, if they are more than this. */
export const MAX_COPIES_LISTED = 10;
const MAX_SOURCES = 20;
const IMPORT = /(?:^|[;:])[ \t]*(?:from[ \t]+(\w+)|import[ \t]+([\w., \t]+))|(?:__import__|import_module)\(["'](\w+)/gm;

interface More {
  /** Code that Calc has called, or that the document had when it was opened. */
  others?: string[];
  /** The document's own. */
  folder?: string;
}

export type Section = [title: string, code: string];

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
  const listed = new Set<string>();
  const codeOf = (text: string) => {
    listed.add(text).add(text.slice(0, 13));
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
    const comments = notes.map((note) => `# ${note.replace(/\r\n?|\n/g, "\n#   ")}\n`).join("");
    sections.push([title, comments + (shown?.code ?? "# This code is computed when it is calculated.")]);
  }
  for (const text of more.others ?? [])
    if (!listed.has(text)) sections.push(["computed, or not in the document now", await codeOf(text)]);
  if (all.places.some(isComputed))
    for (const text of snippets.texts)
      if (!listed.has(text)) sections.push([`stored code ${text}, which computed code can name`, await codeOf(text)]);
  const files = more.folder ? importedFiles(more.folder, sections, Object.keys(snippets.modules)) : [];
  if (files.length > 0)
    sections.push([
      "files beside the workbook that this imports, unless such a package is installed",
      `# ${files.join("\n# ")}`,
    ]);
  return sections;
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
      }
      if (tokens.length === 1) text ??= value;
    }
    return text;
  };
  return { text: codeFrom(call, await textOf(call.code).catch(() => undefined)), notes };
}

/** Also those that these import in turn. */
function importedFiles(folder: string, sections: Section[], own: string[]): string[] {
  const [seen, files] = [new Set(own), [] as string[]];
  const codes = sections.map(([, code]) => code);
  for (const code of codes) {
    const names = [...code.matchAll(IMPORT)].flatMap(([, from, list, called]) =>
      (from ?? list ?? called ?? "").split(","),
    );
    for (const name of names.map((each) => /\w*/.exec(each.trim())?.[0] ?? "")) {
      if (!name || seen.has(name) || !seen.add(name)) continue;
      for (const path of [`${name}.py`, `${name}.pyc`, name].map((each) => join(folder, each)).filter(existsSync)) {
        const isFolder = statSync(path).isDirectory();
        const source = isFolder ? join(path, "__init__.py") : path;
        if (isFolder || path !== join(folder, name)) files.push(path);
        if (source.endsWith(".py") && statSync(source, { throwIfNoEntry: false })?.isFile())
          codes.push(readFileSync(source, "utf8"));
      }
    }
  }
  return files;
}

/** Control characters could hide code from a reader, or give orders to a terminal. */
function visible(text: string): string {
  const spell = (char: string) => `\\u${(char.codePointAt(0) ?? 0).toString(16).padStart(4, "0")}`;
  return text.replace(/\r\n?/g, "\n").replace(/(?![\n\t])[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, spell);
}
