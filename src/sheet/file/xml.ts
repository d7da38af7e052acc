/** Reading the XML and zip files of other programs, within limits. */
import { readFileSync } from "node:fs";
import { posix } from "node:path";
import { unzipSync } from "fflate";
import { Parser } from "htmlparser2";
import { count, LIMITS } from "../limits.ts";

export type Attributes = Record<string, string | undefined>;

export interface XmlVisitor {
  open?(name: string, attributes: Attributes): void;
  /** `text` is all the text since the last tag. */
  close?(name: string, text: string): void;
  text?(text: string): void;
}

/** Names come without their prefix. No entity is ever loaded or expanded but XML's own five. */
export function visitXml(xml: Uint8Array | undefined, visitor: XmlVisitor): void {
  const local = (name: string) => name.slice(name.indexOf(":") + 1);
  let text = "";
  const parser = new Parser(
    {
      onopentag(name, attributes) {
        text = "";
        visitor.open?.(local(name), attributes);
      },
      ontext(part) {
        text += part;
        visitor.text?.(part);
      },
      onclosetag(name) {
        visitor.close?.(local(name), text);
        text = "";
      },
    },
    { xmlMode: true },
  );
  const decoder = new TextDecoder(xml?.[0] === 0xff ? "utf-16le" : xml?.[0] === 0xfe ? "utf-16be" : "utf-8");
  // XML reads every kind of line end as \n, which this parser leaves to its caller.
  let afterReturn = false;
  for (let at = 0; xml && at < xml.length; at += 1 << 20) {
    const chunk = decoder.decode(xml.subarray(at, at + (1 << 20)), { stream: true });
    parser.write((afterReturn ? chunk.replace(/^\n/, "") : chunk).replace(/\r\n?/g, "\n"));
    afterReturn = chunk.endsWith("\r");
  }
  parser.end();
}

export function escapeXml(text: string): string {
  return text.replace(/[<>&"\r]/g, (char) => `&#${char.charCodeAt(0)};`);
}

export type Parts = Record<string, Uint8Array | undefined>;

export class TooLargeToUnpack extends RangeError {}

/** The wanted parts of a zip file. Sizes are checked before anything is unpacked. */
export function readZip(path: string, wanted: RegExp): Parts {
  let total = 0;
  return unzipSync(readFileSync(path), {
    filter({ name, originalSize }) {
      if (!wanted.test(name)) return false;
      total += originalSize;
      if (originalSize <= LIMITS.xmlPartBytes && total <= LIMITS.unpackedBytes) return true;
      const limits = `${count(LIMITS.xmlPartBytes)} bytes for one part and ${count(LIMITS.unpackedBytes)} in all`;
      throw new TooLargeToUnpack(`${name} unpacks to ${count(originalSize)} bytes; the limits are ${limits}`);
    },
  });
}

/** The parts of an .xlsx that hold its sheets, in order. */
export function sheetParts(parts: Parts): string[] {
  const targets = new Map<string | undefined, string>();
  visitXml(parts["xl/_rels/workbook.xml.rels"], {
    open: (_, { Id, Target = "" }) =>
      void targets.set(Id, Target.startsWith("/") ? Target.slice(1) : posix.join("xl", Target)),
  });
  const paths: string[] = [];
  visitXml(parts["xl/workbook.xml"], {
    open(name, attributes) {
      const id = Object.entries(attributes).find(([key]) => key.endsWith(":id"))?.[1];
      if (name === "sheet") paths.push(targets.get(id) ?? "");
    },
  });
  return paths;
}
