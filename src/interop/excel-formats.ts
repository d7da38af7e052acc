/**
 * Excel keeps the format of a number that came from Python, such as a date, in the value and not in the cell, even
 * after the value was pasted elsewhere. Calc would show and hand on a bare number. Pure.
 */
import type { Spot } from "../sheet/area.ts";
import { type Parts, visitXml } from "../sheet/file/xml.ts";
import { visitXlsxCells } from "../trust/saved-cells.ts";

/** The format with which a zero stands for Python's None. */
export const NONE_FORMAT = '0;-0;"None"';

export function formattedNumbers(parts: Parts): (Spot & { format: string })[] {
  const formats = formatsByMetadata(parts);
  const found: (Spot & { format: string })[] = [];
  if (!formats.some(Boolean)) return found;
  visitXlsxCells(parts, (spot, _value, { cell }) => {
    const format = formats[Number(cell.vm) - 1];
    if (format) found.push({ ...spot, format });
  });
  return found;
}

/** A cell's `vm` leads through the metadata to a rich value, from there to a property bag, and on to a style. */
function formatsByMetadata(parts: Parts): (string | undefined)[] {
  const part = (name: string) => parts[`xl/richData/${name}.xml`];
  const structures = records(part("rdrichvaluestructure"), "s");
  const values = records(part("rdrichvalue"), "rv");
  const bags = records(part("rdsupportingpropertybag"), "spb");
  const [styles, dxfs] = [records(part("richStyles"), "rSty"), records(part("richStyles"), "dxf")];
  const [richValues] = records(parts["xl/metadata.xml"], "futureMetadata").filter(
    ({ own }) => own.name === "XLRICHVALUE",
  );
  const indexes = richValues?.inside.filter(({ name }) => name === "rvb") ?? [];
  const links = records(parts["xl/metadata.xml"], "valueMetadata")[0]?.inside.filter(({ name }) => name === "rc");
  const first = (record: XmlRecord | undefined, wanted: string) => record?.inside.find(({ name }) => name === wanted);
  return (links ?? []).map((link) => {
    const value = values[Number(indexes[Number(link.own.v)]?.own.i)];
    if (structures[Number(value?.own.s)]?.own.t !== "_formattednumber") return undefined;
    const style = styles[Number(first(bags[Number(first(value, "v")?.text)], "v")?.text) - 1];
    const format = first(style, "rpv")?.text ?? first(dxfs[Number(style?.own.dxfid)], "numFmt")?.own.formatCode;
    return format === "General" ? undefined : format;
  });
}

type Element = { name: string; own: Record<string, string | undefined>; text?: string };
type XmlRecord = Element & { inside: Element[] };

/** The elements of one name, each with a flat list of all that is in it. */
function records(xml: Uint8Array | undefined, wanted: string): XmlRecord[] {
  const all: XmlRecord[] = [];
  let current: XmlRecord | undefined;
  visitXml(xml, {
    open(name, own) {
      if (name !== wanted) return void current?.inside.push({ name, own });
      current = { name, own, inside: [] };
      all.push(current);
    },
    close(name, text) {
      const last = current?.inside.at(-1);
      if (name === wanted) current = undefined;
      else if (last?.name === name) last.text = text;
    },
  });
  return all;
}
