/** A copy for people who have no CalcPy: Python cells become their results, and no code is left. */

import type { Document } from "../sheet/document.ts";
import { KEY_STYLE } from "../sheet/file/code-copy.ts";
import { create, inputStream, propertyValues } from "../uno/helpers.ts";
import { short, typed } from "../uno/types.ts";

const FLAT = "OpenDocument Spreadsheet Flat XML";
const OURS = "ORG\\.CALCPY\\.FUNCTIONS\\.";
const NAMED = /<table:named-expression [^>]*\/>/g;
/** An `A1#`, which stays as the range that it now means. */
const SPILL_REFERENCE = new RegExp(String.raw`INDEX\((\[[^\]]{1,600}\]);0;0;${OURS}PYSPILL\(\1\)\)`, "g");
const ERRORS = /^#(DIV\/0!|VALUE!|REF!|NAME\?|NUM!|N\/A)$/;

/** `options` are those of `storeToURL`. The document goes through one XML text, in memory, since it may be secret. */
export async function saveAsValues(document: Document, url: string, options: Record<string, unknown>): Promise<void> {
  const { context } = document.host;
  const output = await create(context, "io.SequenceOutputStream", "io.XSequenceOutputStream");
  const OutputStream = typed("io.XOutputStream", output);
  await document.model
    .as("frame.XStorable")
    .storeToURL("private:stream", propertyValues({ FilterName: FLAT, OutputStream }));
  const xml = withoutPython(Buffer.from(await output.getWrittenBytes()).toString());
  const InputStream = typed("io.XInputStream", await inputStream(context, Buffer.from(xml)));
  const NEVER = short(0);
  const loading = { FilterName: FLAT, InputStream, Hidden: true, MacroExecutionMode: NEVER, UpdateDocMode: NEVER };
  const desktop = await create(context, "frame.Desktop", "frame.XComponentLoader");
  const copy = await desktop.loadComponentFromURL("private:stream", "_blank", 0, propertyValues(loading));
  if (!copy) throw new Error("The copy could not be made.");
  await copy
    .as("frame.XStorable")
    .storeToURL(url, propertyValues(options))
    .finally(() => copy.as("util.XCloseable").close(true));
}

/** For a flat ODF file as Calc writes it. */
export function withoutPython(saved: string): string {
  const xml = saved.replace(SPILL_REFERENCE, "$1");
  const python = pythonPattern(xml);
  const unless = (element: string) => (python.test(element.replace(/^<[^>]*? table:name="[^"]*"/, "")) ? "" : element);
  return withoutButtons(xml)
    .replace(/<table:tracked-changes\b[^>]*(?<!\/)>.*?<\/table:tracked-changes>/s, unless)
    .replace(/<meta:user-defined meta:name="CalcPy [^>]*?(\/>|>.*?<\/meta:user-defined>)/gs, "")
    .replace(new RegExp(`<style:style [^>]*?display-name="${KEY_STYLE}[^>]*?(/>|>.*?</style:style>)`, "gs"), "")
    .replace(NAMED, unless)
    .replace(/<(calcext:condition|style:map) [^>]*\/>/g, (element) =>
      python.test(/(?:calcext:value|style:condition)="[^"]*"/.exec(element)?.[0] ?? "") ? "" : element,
    )
    .replace(/<calcext:(color-scale|data-bar|icon-set)\b.*?<\/calcext:\1>/gs, (element) =>
      new RegExp(OURS).test(element) ? "" : element,
    )
    .replace(/ table:condition="[^"]*"/g, unless)
    .replace(
      /<(table:(?:covered-)?table-cell) ([^>]*?)(\/?)>(\s*<text:p>([^<]*))?/g,
      (whole, tag, all, end, rest = "", text) => {
        const formula = / ?table:formula="([^"]*)"/.exec(all)?.[1];
        const isError = all.includes('calcext:value-type="error"');
        if (formula ? !python.test(formula) : !isError) return whole;
        const plain = all.replace(/ ?table:(formula|number-matrix-(columns|rows)-spanned)="[^"]*"/g, "");
        // Only a formula can hold an error.
        const error = isError ? ` table:formula="of:=${ERRORS.test(text) ? text : "#VALUE!"}"` : "";
        return `<${tag} ${plain}${error}${end}>${rest}`;
      },
    )
    .replace(/ calcpy:(spill|table)="[^"]*"| draw:name="Python plot [^"]*"/g, "");
}

/** Those that run a script. Each is a control in a form, and a shape that names it. */
function withoutButtons(xml: string): string {
  const ids = new Set<string | undefined>();
  return xml
    .replace(/<form:button [^>]*?(\/>|>.*?<\/form:button>)/gs, (element) => {
      if (!/^[^>]* xlink:href="org\.calcpy:/.test(element)) return element;
      ids.add(/ form:id="([^"]*)"/.exec(element)?.[1] ?? / xml:id="([^"]*)"/.exec(element)?.[1]);
      return "";
    })
    .replace(/<draw:control [^>]*?(\/>|>.*?<\/draw:control>)/gs, (element) =>
      ids.has(/ draw:control="([^"]*)"/.exec(element)?.[1] ?? "") ? "" : element,
    );
}

/** Matches a formula that calls one of CalcPy's functions, or uses a name that does. */
function pythonPattern(xml: string): { test(formula: string): boolean } {
  const named = [...xml.matchAll(NAMED)].map(([element]) => ({
    name: /table:name="([^"]*)"/.exec(element)?.[1]?.toUpperCase(),
    formula: /table:expression="([^"]*)"/.exec(element)?.[1] ?? "",
  }));
  const names = new Set<string | undefined>();
  const test = (formula: string) => {
    if (formula.includes("ORG.CALCPY.FUNCTIONS.")) return true;
    const bare = names.size > 0 ? formula.replace(/&quot;.*?&quot;|\[[^\]]*\]/g, " ").toUpperCase() : "";
    return (bare.match(/[\p{L}_\\][\p{L}\p{N}_.\\]*(?![\p{L}\p{N}_.\\(])/gu) ?? []).some((word) => names.has(word));
  };
  for (let count = -1; count < names.size; ) {
    count = names.size;
    for (const { name, formula } of named) if (test(formula)) names.add(name);
  }
  return { test };
}
