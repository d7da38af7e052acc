/**
 * The copy of the stored code, for formats that have no Scripts folder.
 *
 * It is in custom properties. But Calc does not say in which format it is about to save, and it writes those into web
 * pages too, and outside the encryption of an .xls. So the copy is encrypted, and its key is the name of a cell style,
 * which goes only where formulas go.
 */
import { createCipheriv, createDecipheriv, randomBytes } from "node:crypto";
import { deflateSync, inflateSync } from "node:zlib";
import { byName, createIn, type UnoObject } from "../../uno/helpers.ts";
import { typed } from "../../uno/types.ts";
import type { Document } from "../document.ts";
import { readProperties, writeProperty } from "./properties.ts";
import type { StoredCode } from "./storage.ts";

/** Each copy has a tag, so that one which cannot be read can stay beside a new one. */
const SEALED = /^CalcPy sealed (k[0-9a-f]{6})$/;
/** The copy of format version 1, which is not encrypted. */
const PLAIN = "CalcPy code";
export const KEY_STYLE = "CalcPy key ";
const PREFIX = "1:";
const CIPHER = "aes-128-gcm";
const [KEY_BYTES, TAG_BYTES] = [16, 16];
/** No key is used twice. */
const NONCE = Buffer.alloc(12);
const MAX_UNPACKED = 200 << 20;

export interface CodeCopy {
  property: string;
  /** Or why it cannot be read. */
  code: StoredCode | string;
  keyStyle?: string;
}

export async function readCodeCopies(document: Document): Promise<CodeCopy[]> {
  const copies: CodeCopy[] = [];
  for (const [property, text] of await readProperties(document)) {
    const tag = SEALED.exec(property)?.[1];
    if (!tag && property !== PLAIN) continue;
    const styles = tag ? await (await cellStyles(document)).getElementNames() : [];
    const keyStyle = styles.find((name) => name.startsWith(`${KEY_STYLE}${tag} `));
    const isKeyLost = tag && !keyStyle;
    const code = isKeyLost ? `needs the cell style "${KEY_STYLE}${tag} …", which is gone` : unpack(text, keyStyle);
    copies.push({ property, code, keyStyle });
  }
  return copies;
}

/** It replaces the copies that can be read, and leaves the others as they are. With no files, none is made. */
export async function writeCodeCopy(document: Document, code: StoredCode<Buffer>): Promise<void> {
  const old = (await readCodeCopies(document)).filter((copy) => typeof copy.code !== "string");
  if (old.length + code.files.size === 0) return;
  const styles = await cellStyles(document);
  await document.edit("none", async () => {
    if (code.files.size > 0) {
      const [tag, key] = [`k${randomBytes(3).toString("hex")}`, randomBytes(KEY_BYTES)];
      const style = typed("style.XStyle", await createIn(document.model, "style.CellStyle"));
      await styles.insertByName(`${KEY_STYLE}${tag} ${key.toString("hex")}`, style);
      await writeProperty(document, `CalcPy sealed ${tag}`, seal(code, key));
    }
    for (const { property, keyStyle } of old) {
      await writeProperty(document, property, "");
      if (keyStyle) await styles.removeByName(keyStyle);
    }
  });
}

function seal({ version, files }: StoredCode<Buffer>, key: Buffer): string {
  const inBase64 = Object.fromEntries([...files].map(([path, bytes]) => [path, bytes.toString("base64")]));
  const cipher = createCipheriv(CIPHER, key, NONCE);
  const sealed = [cipher.update(deflateSync(JSON.stringify({ version, files: inBase64 }))), cipher.final()];
  return PREFIX + Buffer.concat([cipher.getAuthTag(), ...sealed]).toString("base64");
}

function unpack(text: string, keyStyle: string | undefined): StoredCode | string {
  if (!text.startsWith(PREFIX) && /^\d+:/.test(text)) return "was saved by a newer CalcPy: please upgrade";
  const bytes = Buffer.from(text.slice(text.indexOf(":") + 1), "base64");
  const parsed = (packed: Buffer) => JSON.parse(inflateSync(packed, { maxOutputLength: MAX_UNPACKED }).toString());
  const filesOf = (texts: Record<string, string>, encoding: BufferEncoding) =>
    new Map(Object.entries(texts).map(([path, each]) => [path, Buffer.from(each, encoding)]));
  try {
    if (!keyStyle) return { version: 1, files: filesOf(parsed(bytes), "utf8") };
    const decipher = createDecipheriv(CIPHER, Buffer.from(keyStyle.slice(-2 * KEY_BYTES), "hex"), NONCE);
    decipher.setAuthTag(bytes.subarray(0, TAG_BYTES));
    const { version, files } = parsed(Buffer.concat([decipher.update(bytes.subarray(TAG_BYTES)), decipher.final()]));
    return { version, files: filesOf(files, "base64") };
  } catch {
    return "is damaged";
  }
}

async function cellStyles({ model }: Document) {
  const families = await model.as("style.XStyleFamiliesSupplier").getStyleFamilies();
  return ((await byName(families, "CellStyles")) as UnoObject).as("container.XNameContainer");
}
