/** Results, variables and rows of tables, for the page. A confined kernel's answers are a stranger's, and stay text. */
import type { Picture } from "../notebook/values.ts";
import type { Workbook } from "../workbook/workbook.ts";
import type { Feed } from "./feed.ts";
import type { Output, RowsRequest, Table, Variable } from "./messages.ts";
import type { Block } from "./outline.ts";
import type { Frame } from "./server.ts";

/** A picture is measured in hundredths of a millimetre. */
const PIXELS_PER_UNIT = 96 / 2540;
const FRAME_STYLE = `<style>body { margin: 8px; font: 13px system-ui, sans-serif }
table { border-collapse: collapse; margin-bottom: 1em } td, th { padding: 2px 10px; text-align: right }
tr:nth-child(even) { background: #0000000a } caption { font-weight: 600 }</style>`;

function checked<T>(answer: unknown): T | undefined {
  const { problem } = (answer ?? {}) as { problem?: string };
  if (problem) throw new Error(problem);
  return answer as T | undefined;
}

function dataUrl({ image }: Picture): string {
  const type = image[0] === 0x89 ? "png" : "svg+xml";
  return `data:image/${type};base64,${Buffer.from(image).toString("base64")}`;
}

/** `addFrame` gives a frame's address. Without it, HTML is not shown. */
export async function outputOf(
  book: Workbook,
  { sites: [site] }: Block,
  addFrame: ((frame: Frame) => string) | undefined,
): Promise<Output | undefined> {
  const { picture } = book.status.outcomeOf(site) ?? {};
  if (picture) return { picture: [dataUrl(picture), picture.width * PIXELS_PER_UNIT] };
  const found = checked<Output & { html?: string }>(await book.inspector.viewResult(site, { view: "output" }));
  if (!found?.html) return found && { text: found.text, table: found.table };
  if (!addFrame) return { text: "HTML is not shown while the document is confined." };
  const isPlotly = Boolean(found.isPlotly);
  const html = isPlotly ? found.html : `<!doctype html>${FRAME_STYLE}${found.html}`;
  return { frame: addFrame({ html, runsScripts: isPlotly }), isPlotly };
}

export async function variablesOf({ inspector, status }: Workbook, feed: Feed): Promise<Variable[] | undefined> {
  const { variables } = inspector;
  const names = variables.map(({ name }) => name);
  const idOf = feed.idsOf();
  const places = variables.map(({ name, definer, readers }) => ({
    name,
    definer: idOf(status.ownerOf(definer)),
    readers: [...new Set(readers.flatMap((cell) => idOf(status.ownerOf(cell)) ?? []))],
  }));
  const found =
    names.length > 0 ? checked<Variable[]>(await inspector.viewVariables(names, { view: "variables" })) : [];
  if (!found) return undefined;
  const described = new Map(found.map((each) => [each.name, each]));
  return places
    .map((each) => ({ ...(described.get(each.name) ?? { type: "", size: "no value", isTable: false }), ...each }))
    .filter(({ type }) => type !== "module")
    .sort((a, b) => a.name.localeCompare(b.name, "en", { numeric: true }));
}

export async function rowsOf(
  { inspector }: Workbook,
  source: Block | string,
  { box, sort, filters }: RowsRequest,
  stamp: number,
): Promise<Table | undefined> {
  const view = { view: "rows", box, sort, filters, stamp } as const;
  return checked<Table>(
    await (typeof source === "string"
      ? inspector.viewVariable(source, view)
      : inspector.viewResult(source.sites[0], view)),
  );
}
