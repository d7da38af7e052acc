/** A link is a field in a cell's text, so neither its address nor its label is ever read as a formula. */
import { corner } from "../sheet/area.ts";
import { CONTENTS } from "../sheet/document.ts";
import { spotsIn } from "../sheet/evaluate/copied-ranges.ts";
import { constantText, wholeCall } from "../sheet/formulas/formula.ts";
import { createIn, enumerate, get, set } from "../uno/helpers.ts";
import { clearCells, MAX_ONE_BY_ONE, refuseIfLarger } from "./cell-edits.ts";
import { areaFor, type Handlers } from "./context.ts";

export const HYPERLINK_QUERIES: Handlers = {
  async hyperlink({ document }, action) {
    const spot = corner(areaFor(document, action));
    const cell = await document.cell(spot);
    const formula = await cell.getFormula();
    const call = formula.startsWith("=") && wholeCall(formula.slice(1), "HYPERLINK");
    if (call) {
      const address = constantText(call.args[0] ?? "");
      if (address === undefined) throw new Error(`the formula in ${document.label(spot)} computes its link's address`);
      return address;
    }
    for (const field of await enumerate(await cell.as("text.XTextFieldsSupplier").getTextFields())) {
      const address = await get<string>(field, "URL").catch(() => "");
      if (address) return address;
    }
    // Where a link from an .xlsx lies on a number.
    const address = await get<string>(cell, "Hyperlink");
    if (!address) throw new Error(`${document.label(spot)} has no hyperlink`);
    return address;
  },
};

export const HYPERLINK_EDITS: Handlers = {
  async addHyperlink({ document, isConfined }, { texts: [URL = "", Representation = ""] = [], ...action }) {
    if (isConfined) throw new Error("a confined script cannot add a hyperlink");
    const area = areaFor(document, action);
    refuseIfLarger(MAX_ONE_BY_ONE, area);
    await clearCells(document, area, CONTENTS);
    for (const spot of spotsIn(area)) {
      const field = await createIn(document.model, "text.TextField.URL");
      await set(field, { URL, Representation });
      const text = (await document.cell(spot)).as("text.XText");
      await text.insertTextContent(await text.createTextCursor(), field.as("text.XTextContent"), false);
    }
  },
};
