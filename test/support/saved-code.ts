/** What the bytes of a saved file give away to someone who knows the format, and no password. */
import { createDecipheriv } from "node:crypto";
import { readFileSync } from "node:fs";
import { constants, inflateSync } from "node:zlib";
import { unzipSync } from "fflate";

const attempt = (read: () => Buffer) => {
  try {
    return [read()];
  } catch {
    return [];
  }
};

/** Each part of a zip file and each stream of a PDF, as one-byte and as two-byte text. */
function textsIn(path: string): string {
  const file = readFileSync(path);
  const parts = file.subarray(0, 2).toString() === "PK" ? Object.values(unzipSync(file)).map(Buffer.from) : [file];
  const streams = [...file.toString("latin1").matchAll(/stream\r?\n(.*?)endstream/gs)].flatMap(([, packed]) =>
    attempt(() => inflateSync(Buffer.from(packed, "latin1"))),
  );
  const inHex = [...file.toString("latin1").matchAll(/<FEFF([0-9A-F]+)>/g)].map(([, hex]) => Buffer.from(hex, "hex"));
  return [...parts, ...streams, ...inHex].map((bytes) => bytes.toString("latin1").replaceAll("\0", "")).join("\n");
}

/** A long property is in pieces. In XML and HTML they have names; in an .xls they follow each other. */
function copiesIn(text: string): Buffer[] {
  const named = [...text.matchAll(/name="CalcPy (?:code|sealed)[^>]*?(?:content="|>(?:<vt:lpwstr>)?)([^<"]*)/g)];
  const bare = [...text.matchAll(/1:([A-Za-z0-9+/]{40,248})(?:[^A-Za-z0-9+/]{1,9}([A-Za-z0-9+/]{2,250}))?/g)];
  // The length before a second piece may look like one of its characters.
  const inXls = bare.flatMap(([, first, second = ""]) => [first + second, first + second.slice(1)]);
  const joined = [named.map((match) => match[1]).join(""), ...inXls];
  return joined.map((each) => Buffer.from(each.replace(/^\d+:/, ""), "base64"));
}

/** As much as is there. */
const inflated = (packed: Buffer) => inflateSync(packed, { finishFlush: constants.Z_SYNC_FLUSH });

/** All its text, with the stored code that can be unpacked from it. */
export function givenAway(path: string): string {
  const text = textsIn(path);
  const keys = [...text.matchAll(/CalcPy key k\w{6} (\w{32})/g)].map(([, key]) => Buffer.from(key, "hex"));
  const unpacked = copiesIn(text).flatMap((bytes) => {
    const plain = attempt(() => inflated(bytes));
    const sealed = keys.flatMap((key) =>
      attempt(() => {
        const decipher = createDecipheriv("aes-128-gcm", key, Buffer.alloc(12));
        const files = inflated(decipher.update(bytes.subarray(16)))
          .toString()
          .matchAll(/\.py":"([^"]*)/g);
        return Buffer.concat([...files].map(([, each]) => Buffer.from(each, "base64")));
      }),
    );
    return [...plain, ...sealed];
  });
  return [text, ...unpacked].join("\n");
}
