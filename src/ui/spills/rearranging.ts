/** Inserting, deleting and sorting cells beside a spill and through it. */
import { editAround, type Plan } from "../../results/parking.ts";
import type { Spill } from "../../results/spills.ts";
import { type Area, contains, corner, height, intersection, size, width, without } from "../../sheet/area.ts";
import { dispatch, select } from "../../sheet/dispatch.ts";
import type { Document } from "../../sheet/document.ts";
import { toRecord } from "../../uno/helpers.ts";
import { cuts, type Handler, nameOf, type Request } from "./request.ts";
import { askForShift } from "./shift-dialog.ts";

type Way = "rows" | "columns" | "vertically" | "horizontally";

/** By the `Flags` of Insert Cells and Delete Cells. */
const WAYS: Record<string, Way> = {
  V: "vertically",
  U: "vertically",
  ">": "horizontally",
  L: "horizontally",
  R: "rows",
  C: "columns",
};

function blockOf({ extent }: Document, area: Area, way: Way): Area {
  if (way === "rows") return { ...area, left: 0, right: extent.right };
  return way === "columns" ? { ...area, top: 0, bottom: extent.bottom } : area;
}

function crossed({ session: { document }, command, selection, spills }: Request, way: Way): Spill[] {
  const { bottom, right } = document.extent;
  const isVertical = way === "rows" || way === "vertically";
  const parts = selection.flatMap((area) => {
    const block = blockOf(document, area, way);
    const next = isVertical
      ? { ...block, top: block.bottom + 1, bottom: block.bottom + height(block) }
      : { ...block, left: block.right + 1, right: block.right + width(block) };
    return [
      area,
      block,
      isVertical ? { ...block, bottom } : { ...block, right },
      command.endsWith("After") ? next : area,
    ];
  });
  return spills.filter(({ array }) => parts.some((part) => cuts(part, array)));
}

/** As one step to undo. Gives the spills that could not come back, and then changes nothing. */
async function attempt({ session, book, command, args }: Request, title: string, plan: Plan): Promise<Spill[]> {
  const { document } = session;
  let stranded: Spill[] = [];
  const edit = async () => {
    // Calculating a parked cell would put it in another place of the notebook.
    await document.withoutCalculating(async () => {
      stranded = await editAround(document, plan, () => dispatch(document, command, args));
    });
    return stranded.length > 0 ? "discard" : undefined;
  };
  await document.refuseUnlessEditable(plan.blocks);
  const resume = book.pause();
  await book.holding(() => document.undoable(title, edit)).finally(resume);
  return stranded;
}

export const shift =
  (verb: "Insert" | "Delete", way: Way): Handler =>
  async (request) => {
    const spills = crossed(request, way);
    if (spills.length === 0) return false;
    const blocks = request.selection.map((area) => blockOf(request.session.document, area, way));
    const goes = ({ array }: Spill) => verb === "Delete" && blocks.some((block) => contains(block, corner(array)));
    // One that other cells have moved in the way of is blocked from then on, like any other.
    for (let dissolved = spills.filter(goes), stranded = spills; stranded.length > 0; ) {
      stranded = await attempt(request, verb, {
        blocks,
        dissolved,
        parked: spills.filter((each) => !dissolved.includes(each)),
      });
      dissolved = [...dissolved, ...stranded];
    }
    return true;
  };

export const shiftCells =
  (verb: "Insert" | "Delete"): Handler =>
  async (request) => {
    const { session, selection, args } = request;
    const { extent } = session.document;
    const given =
      WAYS[
        String(toRecord(args).Flags ?? "")
          .charAt(0)
          .toUpperCase()
      ];
    const areRows = selection.every((area) => area.left === 0 && area.right === extent.right);
    const areColumns = selection.every((area) => area.top === 0 && area.bottom === extent.bottom);
    const way = given ?? (areColumns ? "columns" : areRows ? "rows" : undefined);
    if (way) return shift(verb, way)(request);
    const mayCross = Object.values(WAYS).some((each) => crossed(request, each).length > 0);
    if (!mayCross || !(await session.document.hasWindow())) return false;
    await askForShift(session, verb, request.command);
    return true;
  };

/** What Calc would sort or filter, and the spills in that. Calc offers to extend a selection to its region. */
async function dataOf({ session: { document }, selection, spills }: Request) {
  const [area, ...others] = selection;
  if (!area || others.length > 0) return undefined;
  const isNarrow = area.left === area.right || area.top === area.bottom;
  const region = isNarrow ? await document.regionAround(area) : area;
  const inside = spills.filter(({ array }) => intersection(array, region));
  return inside.length > 0 ? { area, region, inside } : undefined;
}

const cannotSort = (spill: Spill) =>
  new Error(`These cells are part of ${nameOf(spill)}. Sort it in Python, with sort_values or sorted.`);

export const sort: Handler = async (request) => {
  const data = await dataOf(request);
  if (!data) return false;
  const { area, region, inside } = data;
  if (
    without(
      [area],
      inside.map(({ array }) => array),
    ).length === 0
  )
    throw cannotSort(inside[0] as Spill);
  const [stranded] = await attempt(request, "Sort", { blocks: [region], parked: inside, dissolved: [] });
  if (stranded) throw new Error(`Sorting would move cells into ${nameOf(stranded)}. Select only the data beside it.`);
  return true;
};

/** For a command that opens a dialog or adds buttons: selects the columns of the data that are free of spills. */
export const besideSpills =
  (sorts: boolean): Handler =>
  async (request) => {
    if (request.args.length > 0) return sorts && sort(request);
    const data = await dataOf(request);
    if (!data || (!sorts && size(data.area) > 1)) return false;
    const { area, region, inside } = data;
    const taken = inside.map(({ array }) => ({ ...array, top: region.top, bottom: region.bottom }));
    const free = without([size(area) > 1 ? area : region], taken).find((part) => intersection(part, area));
    if (free) await select(request.session.document, [free]);
    else if (sorts && inside.some(({ array }) => intersection(array, area))) throw cannotSort(inside[0] as Spill);
    return false;
  };
