/** Custom document properties, which .xlsx and .fods keep although they have no Scripts folder. */
import { deflateSync, inflateSync } from "node:zlib";
import { beans_PropertyAttribute } from "libreoffice-unotypes";
import { toRecord } from "../uno/helpers.ts";
import type { Document } from "./document.ts";
import { FORMAT_VERSION } from "./storage.ts";

/** Excel cuts a longer property short. */
const CHUNK = 250;
const CODE = "CalcPy code";
const MAX_UNPACKED = 100 << 20;

async function container({ model }: Document) {
  return (await model.as("document.XDocumentPropertiesSupplier").getDocumentProperties()).getUserDefinedProperties();
}

async function chunkNames(document: Document, name: string): Promise<[string, unknown][]> {
  const all = toRecord(await (await container(document)).as("beans.XPropertyAccess").getPropertyValues());
  const chunks = Object.entries(all).filter(
    ([each]) => each.startsWith(name) && /^( \d+)?$/.test(each.slice(name.length)),
  );
  return chunks.sort(([a], [b]) => a.localeCompare(b, "en", { numeric: true }));
}

export async function readProperty(document: Document, name: string): Promise<string> {
  return (await chunkNames(document, name)).map(([, value]) => value).join("");
}

/** For one that fits in one piece. It does not fetch the others, of which the stored code may have hundreds. */
export async function readShortProperty(document: Document, name: string): Promise<string> {
  const properties = (await container(document)).as("beans.XPropertySet");
  return properties.getPropertyValue(name).then(String, () => "");
}

/** Empty text removes it. */
export async function writeProperty(document: Document, name: string, text: string): Promise<void> {
  const old = await chunkNames(document, name);
  if (old.map(([, value]) => value).join("") === text) return;
  const properties = await container(document);
  await document.edit("none", async () => {
    for (const [each] of old) await properties.removeProperty(each);
    for (let at = 0; at < text.length; at += CHUNK) {
      const each = at ? `${name} ${at / CHUNK + 1}` : name;
      await properties.addProperty(each, beans_PropertyAttribute.REMOVABLE, text.slice(at, at + CHUNK));
    }
  });
}

/** The copy of the stored code: `VERSION:` and then deflated JSON of the files, in base64. */
export function packCode(files: Map<string, string>): string {
  if (files.size === 0) return "";
  return `${FORMAT_VERSION}:${deflateSync(JSON.stringify(Object.fromEntries(files))).toString("base64")}`;
}

/** A damaged copy counts as none, and its snippets as missing. */
export function unpackCode(packed: string): Map<string, string> {
  try {
    const bytes = Buffer.from(packed.slice(packed.indexOf(":") + 1), "base64");
    const entries = Object.entries(JSON.parse(inflateSync(bytes, { maxOutputLength: MAX_UNPACKED }).toString()));
    return new Map(entries.filter((entry): entry is [string, string] => typeof entry[1] === "string"));
  } catch {
    return new Map();
  }
}

export async function readCodeCopy(document: Document): Promise<Map<string, string>> {
  const packed = await readProperty(document, CODE);
  return packed ? unpackCode(packed) : new Map();
}

export function writeCodeCopy(document: Document, files: Map<string, string>): Promise<void> {
  return writeProperty(document, CODE, packCode(files));
}
