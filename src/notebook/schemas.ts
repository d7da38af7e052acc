/**
 * What the schemas of a kernel's messages are made of. A kernel may be hostile: all that it sends is checked against its
 * schema, and members that the schema does not name are dropped.
 */
import * as v from "valibot";
import { safeImage } from "./images.ts";

export class FrameError extends Error {}

/** The bytes of the frame that is being checked. Valibot has no way to hand them to a schema. */
let frameBytes: Uint8Array | undefined;

/** Valibot's own messages would quote the kernel's text, however long. */
const expected = (issue: v.BaseIssue<unknown>) => `${issue.expected ?? issue.type} was expected`;

/** The value as the engine will use it. Throws a FrameError at the first fault. */
export function checked<Schema extends v.GenericSchema>(
  schema: Schema,
  json: unknown,
  bytes: Uint8Array,
): v.InferOutput<Schema> {
  frameBytes = bytes;
  try {
    const { success, output, issues } = v.safeParse(schema, json, { abortEarly: true, message: expected });
    if (success) return output;
    throw new FrameError([v.getDotPath(issues[0]), issues[0].message].filter(Boolean).join(": "));
  } finally {
    frameBytes = undefined;
  }
}

/** A whole number from 0 to `most`. */
export function upTo<T extends number = number>(most: number, what: string) {
  const fits = (value: unknown) => typeof value === "number" && Number.isInteger(value) && value >= 0 && value <= most;
  return v.custom<T>(fits, `${what} was expected`);
}

export const text = v.string();
export const flag = v.boolean();
export const number = v.custom<number>(Number.isFinite, "a number was expected");
export const count = upTo(2 ** 31 - 1, "a count");
export const scalar = v.custom<number | string>(
  (value) => typeof value === "string" || Number.isFinite(value),
  "a number or text was expected",
);
/** A grid may have millions, and `v.array` makes an object for each. */
export const texts = v.custom<string[]>(
  (value) => Array.isArray(value) && value.every((each) => typeof each === "string"),
  "a list of texts was expected",
);

/** `{"$": [start, end]}` becomes a copy of those bytes, which is aligned and does not keep the whole frame alive. */
export const slice = v.pipe(
  v.object({ $: v.tuple([count, count]) }),
  v.transform(({ $: [start, end] }): Uint8Array => {
    if (!frameBytes || start > end || end > frameBytes.length) throw new FrameError("a slice lies outside the frame");
    return new Uint8Array(frameBytes.subarray(start, end));
  }),
);

export const image = v.pipe(
  slice,
  v.transform(safeImage),
  v.custom<Uint8Array>(Boolean, "a PNG or a self-contained SVG was expected"),
);
