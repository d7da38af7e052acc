/**
 * Code, as the kernel reduces it to what can reach or change an object (`syntax/steps.py`). A *block* is the steps of a
 * cell, a function or a class, in order. A step is an action, a text, and operands: the numbers of earlier steps in its
 * block, whose values it takes. An operand of -1 has a value that does not matter, such as a number.
 */
import * as v from "valibot";

const ACTIONS = [
  // The value of the variable in the text; the module in the text; a text; a text that writes to a database.
  "name",
  "import",
  "text",
  "sql",
  // The operand's attribute in the text; an item of the operand, with the text `key` if it is looked up;
  // a new object with the operands; any one of them.
  "attribute",
  "item",
  "container",
  "either",
  // Calls the first operand with the others. The text has their keywords, with `*` for one that is spread out.
  "call",
  // The text has the number of its block. A function's operands are defaults, which the text goes on to name. A class's
  // are its bases.
  "function",
  "class",
  // Applies the first operand, which the text spells, to the second.
  "decorate",
  // These declare the variable in the text. `rest` is `*args` or `**options`.
  "local",
  "parameter",
  "keyword",
  "rest",
  // These give the operand to the variable in the text, for certain or under some condition.
  "bind",
  "mayBind",
  "importAll",
  // Puts the second operand into the first: as the attribute in the text, or as the item that the third names.
  "store",
  // An operator between the operands. The text has the names of its methods, such as `add`.
  "operate",
  // As `+=` does.
  "augment",
  "return",
] as const;

export type Step = [action: (typeof ACTIONS)[number], text: string, ...operands: number[]];

const isStep = (step: unknown) =>
  Array.isArray(step) &&
  ACTIONS.includes(step[0]) &&
  typeof step[1] === "string" &&
  step.every((each, i) => i < 2 || Number.isInteger(each));

export const blocksSchema = v.custom<Step[][]>(
  (blocks) => Array.isArray(blocks) && blocks.every((block) => Array.isArray(block) && block.every(isStep)),
  "blocks of steps were expected",
);
