/** CalcPy's own attributes of a cell. Only ODF files keep them. */
import type { Spot } from "../sheet/area.ts";
import type { Document } from "../sheet/document.ts";
import { byName, get, set, type UnoObject } from "../uno/helpers.ts";
import { struct, typed } from "../uno/types.ts";

const NAMESPACE = "urn:calcpy:1";

export async function readAttribute(document: Document, spot: Spot, name: string): Promise<string | undefined> {
  const attributes = await get<UnoObject>(await document.cell(spot), "UserDefinedAttributes");
  return ((await byName(attributes, name)) as { Value?: string } | undefined)?.Value;
}

/** With no `Value`, it is removed. */
export async function writeAttribute(document: Document, spot: Spot, name: string, Value?: string): Promise<void> {
  const cell = await document.cell(spot);
  const attributes = (await get<UnoObject>(cell, "UserDefinedAttributes")).as("container.XNameContainer");
  const had = await attributes.hasByName(name);
  if (had) await attributes.removeByName(name);
  if (Value)
    await attributes.insertByName(name, struct("xml.AttributeData", { Namespace: NAMESPACE, Type: "CDATA", Value }));
  if (had || Value) await set(cell, { UserDefinedAttributes: typed("container.XNameContainer", attributes) });
}
