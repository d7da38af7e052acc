/** What a script can ask of its workbook. The kernel's side is `calcpy_kernel/scripting/`. */
import * as v from "valibot";
import { count, image, number, text, texts } from "./schemas.ts";
import { gridSchema } from "./values.ts";

const boxSchema = v.tuple([count, count, count, count]);

/** Top, left, bottom and right. It counts from 0, and includes its edges. */
export type Box = v.InferOutput<typeof boxSchema>;

const actionSchema = v.object({
  do: text,
  /** By name: a script adds, moves and deletes sheets. */
  sheet: v.optional(text),
  box: v.optional(boxSchema),
  /** The cells that it takes something from. */
  source: v.optional(v.object({ sheet: text, box: boxSchema })),
  name: v.optional(text),
  text: v.optional(text),
  number: v.optional(number),
  /** Row by row. */
  texts: v.optional(texts),
  grid: v.optional(gridSchema),
  /** Left, top, width and height, in points. */
  frame: v.optional(v.tuple([number, number, number, number])),
  image: v.optional(image),
});

/** The files of `automation/` have the handlers, which say what the members mean. */
export type Action = v.InferOutput<typeof actionSchema>;

export interface ScriptRequest {
  name: string;
  /** None for the start-up code. */
  module?: string;
  /** The global names of its file, of which `pd` and its like are imported for it. */
  imports: string[];
  /** The names that cells set or change, so that the start-up code's own values do not hold. */
  variables: string[];
}

export const scriptQuestionSchema = v.variant("ask", [
  // The answer is the last one's result.
  v.object({ ask: v.literal("book"), actions: v.array(actionSchema) }),
  // `stamp` is that of the copy that the script has.
  v.object({ ask: v.literal("variable"), name: text, stamp: text }),
]);
export type ScriptQuestion = v.InferOutput<typeof scriptQuestionSchema>;

/** A variable that does not exist has an empty stamp. `copy` is a pickle. */
export type ScriptAnswer = { result: unknown } | { stamp: string; copy?: Uint8Array };
