/** What only a document's file tells: Calc has no interface for it. */
import { readFileSync, statSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { embed_ElementModes } from "libreoffice-unotypes";
import { readStream } from "../../uno/helpers.ts";
import type { Document } from "../document.ts";
import { LIMITS } from "../limits.ts";
import { rootStorage } from "./storage.ts";
import { readZip, visitXml } from "./xml.ts";

export interface SavedFormula {
  kind: "tracked change" | "conditional format";
  formula: string;
}

const KINDS: Record<string, SavedFormula["kind"]> = {
  "tracked-changes": "tracked change",
  revisions: "tracked change",
  "color-scale": "conditional format",
  "data-bar": "conditional format",
  "icon-set": "conditional format",
  cfvo: "conditional format",
};

/** Its kind of file, and its path if it has one. */
export async function fileOf(document: Document, url: string) {
  const filter = String((await document.loadArguments()).FilterName);
  const kinds = { xlsx: /Excel.*XML|Office Open XML/, flat: /Flat XML/, xls: /^MS Excel 97/, ods: /^calc8/ };
  const kind = Object.entries(kinds).find(([, pattern]) => pattern.test(filter))?.[0] as keyof typeof kinds | undefined;
  return { kind, path: url.startsWith("file:") ? fileURLToPath(url) : undefined };
}

/** The XML of an ODF file's sheets, decrypted. */
export async function odfContent(document: Document, url: string): Promise<Uint8Array | undefined> {
  const { kind, path } = await fileOf(document, url);
  if (kind === "flat" && path) return statSync(path).size <= LIMITS.xmlPartBytes ? readFileSync(path) : undefined;
  const root = await rootStorage(document);
  if (!root || !(await root.hasByName("content.xml"))) return undefined;
  const stream = await (await root.openStreamElement("content.xml", embed_ElementModes.READ)).getInputStream();
  return readStream(stream, LIMITS.xmlPartBytes);
}

/** Those in tracked changes, colour scales, data bars and icon sets, as the file spells them. */
export async function savedFormulas(document: Document, url: string): Promise<SavedFormula[]> {
  const { kind, path } = await fileOf(document, url);
  const parts = kind === "xlsx" && path ? Object.values(readZip(path, /./)) : [await odfContent(document, url)];
  const found: SavedFormula[] = [];
  for (const xml of parts.filter(mayHaveAny)) {
    const open: (SavedFormula["kind"] | undefined)[] = [];
    const add = (formula = "") => {
      const within = open.at(-1);
      if (within && formula.includes("(")) found.push({ kind: within, formula: formula.replace(/^\w+:=/, "=") });
    };
    visitXml(xml, {
      open(name, attributes) {
        open.push(Object.hasOwn(KINDS, name) ? KINDS[name] : open.at(-1));
        for (const [key, value] of Object.entries(attributes)) if (/(^|:)(formula|value|val)$/.test(key)) add(value);
      },
      close(name, text) {
        if (name === "f") add(text);
        open.pop();
      },
    });
  }
  return found;
}

/** Most files have no such element, and need not be parsed. */
function mayHaveAny(xml: Uint8Array | undefined): boolean {
  const bytes = xml && Buffer.from(xml.buffer, xml.byteOffset, xml.length);
  const isWide = bytes?.[0] === 0xff && bytes[1] === 0xfe;
  return Boolean(bytes && (isWide || bytes[0] === 0xfe || Object.keys(KINDS).some((name) => bytes.includes(name))));
}
