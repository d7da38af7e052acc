/** Custom document properties, which .xlsx and .fods keep although they have no Scripts folder. */
import { beans_PropertyAttribute } from "libreoffice-unotypes";
import { groupBy } from "../../notebook/group-by.ts";
import { toRecord } from "../../uno/helpers.ts";
import type { Document } from "../document.ts";

/** Excel cuts a longer property short, so a long text is in pieces: `NAME`, `NAME 2` and so on. */
const PIECE = 250;

type Piece = [name: string, value: unknown];

async function container({ model }: Document) {
  return (await model.as("document.XDocumentPropertiesSupplier").getDocumentProperties()).getUserDefinedProperties();
}

async function piecesByName(document: Document): Promise<Map<string, Piece[]>> {
  const all = toRecord(await (await container(document)).as("beans.XPropertyAccess").getPropertyValues());
  const number = ([name]: Piece) => Number(/ (\d+)$/.exec(name)?.[1] ?? 1);
  const inOrder = Object.entries(all).sort((a, b) => number(a) - number(b));
  return groupBy(inOrder, ([name]) => name.replace(/ \d+$/, ""));
}

const joined = (pieces: Piece[] = []) => pieces.map(([, value]) => value).join("");

export async function readProperties(document: Document): Promise<Map<string, string>> {
  return new Map([...(await piecesByName(document))].map(([name, pieces]) => [name, joined(pieces)]));
}

export async function readProperty(document: Document, name: string): Promise<string> {
  return joined((await piecesByName(document)).get(name));
}

/** For one that fits in one piece. It does not fetch the others, of which the stored code may have hundreds. */
export async function readShortProperty(document: Document, name: string): Promise<string> {
  const properties = (await container(document)).as("beans.XPropertySet");
  return properties.getPropertyValue(name).then(String, () => "");
}

/** Empty text removes it. */
export async function writeProperty(document: Document, name: string, text: string): Promise<void> {
  const old = (await piecesByName(document)).get(name) ?? [];
  if (joined(old) === text) return;
  const properties = await container(document);
  await document.edit("none", async () => {
    for (const [each] of old) await properties.removeProperty(each);
    for (let at = 0; at < text.length; at += PIECE) {
      const each = at ? `${name} ${at / PIECE + 1}` : name;
      await properties.addProperty(each, beans_PropertyAttribute.REMOVABLE, text.slice(at, at + PIECE));
    }
  });
}
