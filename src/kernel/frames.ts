/** The kernel's frames, as `notebook/protocol.ts` states them. A kernel may be hostile: all that it sends is checked. */
import type { LookReply, Message } from "../notebook/protocol.ts";
import { type Grid, Kind, type Look } from "../notebook/values.ts";
import { frameSplitter } from "../urp/frames.ts";
import { safeImage } from "./images.ts";

const HEADER = 8;
const MAX_JSON = 400 << 20;
const MAX_BYTES = 200 << 20;
/** The kernel's limit counts characters, of which each may take two units here. */
const MAX_FORMAT_CODE = 2000;

export class FrameError extends Error {}

export function encode(message: unknown, hasBytes: boolean): Buffer[] {
  const blobs: Buffer[] = [];
  let size = 0;
  // Not a replacer, which would be called for each text of a grid.
  const attach = (value: unknown): unknown => {
    if (ArrayBuffer.isView(value)) {
      blobs.push(Buffer.from(value.buffer, value.byteOffset, value.byteLength));
      size += value.byteLength;
      return { $: [size - value.byteLength, size] };
    }
    if (Array.isArray(value)) return value.map(attach);
    if (typeof value !== "object" || !value) return value;
    // Python reads the values of a spill, and has no use for its looks.
    const members = Object.entries(value).filter(([key]) => key !== "looks");
    return Object.fromEntries(members.map(([key, each]) => [key, key === "texts" ? each : attach(each)]));
  };
  const json = JSON.stringify(hasBytes ? attach(message) : message);
  const head = Buffer.allocUnsafe(HEADER + Buffer.byteLength(json));
  head.writeUInt32LE(head.length - HEADER, 0);
  head.writeUInt32LE(size, 4);
  head.write(json, HEADER);
  return [head, ...blobs];
}

/** The function that it returns takes the stream's chunks, and throws a FrameError at the first fault. */
export function decoder(onMessage: (message: Message | LookReply) => void): (chunk: Buffer) => void {
  const bodySize = (header: Buffer) => {
    if (header.readUInt32LE(0) > MAX_JSON || header.readUInt32LE(4) > MAX_BYTES)
      throw new FrameError("it is too large");
    return header.readUInt32LE(0) + header.readUInt32LE(4);
  };
  return frameSplitter(HEADER, bodySize, (frame) => {
    const end = HEADER + frame.readUInt32LE(0);
    let json: unknown;
    try {
      json = JSON.parse(frame.toString("utf8", HEADER, end));
    } catch {
      throw new FrameError("it is not JSON");
    }
    onMessage(message(json, frame.subarray(end)) as Message | LookReply);
  });
}

/** Returns the value as the engine will use it, or throws. */
type Check = (value: unknown, bytes: Buffer) => unknown;

const when =
  (what: string, test: (value: unknown) => boolean): Check =>
  (value) => {
    if (!test(value)) throw new FrameError(`${what} was expected`);
    return value;
  };
const text = when("text", (value) => typeof value === "string");
const flag = when("true or false", (value) => typeof value === "boolean");
const number = when("a number", Number.isFinite);
const count = when(
  "a count",
  (value) => Number.isInteger(value) && (value as number) >= 0 && (value as number) < 2 ** 31,
);
const kind = when("a kind", (value) => Number.isInteger(value) && Kind[value as number] !== undefined);
const scalar = when("a scalar", (value) => typeof value === "string" || Number.isFinite(value));
const array = when("a list", Array.isArray);
const object = when("an object", (value) => typeof value === "object" && value !== null && !Array.isArray(value));

const listOf =
  (item: Check): Check =>
  (value, bytes) =>
    (array(value, bytes) as unknown[]).map((each) => item(each, bytes));
const tuple =
  (...items: Check[]): Check =>
  (value, bytes) =>
    items.map((item, i) => item((array(value, bytes) as unknown[])[i], bytes));

/** Keeps only the members that it knows. */
function record(required: Record<string, Check>, optional: Record<string, Check> = {}): Check {
  const checks = new Map(Object.entries({ ...required, ...optional }));
  const needed = Object.keys(required);
  return (value, bytes) => {
    const given = object(value, bytes) as Record<string, unknown>;
    const result: Record<string, unknown> = {};
    for (const key in given) {
      const check = checks.get(key);
      if (check) result[key] = check(given[key], bytes);
    }
    for (const key of needed) if (!(key in result)) throw new FrameError(`"${key}" is missing`);
    return result;
  };
}

const bounds = record({ $: tuple(count, count) });
const slice: Check = (value, bytes) => {
  const [start, end] = (bounds(value, bytes) as { $: [number, number] }).$;
  if (start > end || end > bytes.length) throw new FrameError("a slice lies outside the frame");
  // A copy, which is aligned and does not keep the whole frame alive.
  return new Uint8Array(bytes.subarray(start, end));
};

const texts = listOf(text);
const colour = when(
  "a colour",
  (value) => Number.isInteger(value) && (value as number) >= 0 && (value as number) <= 0xffffff,
);
const format = when("a format code", (value) => typeof value === "string" && value.length <= MAX_FORMAT_CODE);
const look = record(
  { top: count, left: count, bottom: count, right: count },
  { format, colour, background: colour, bold: flag, italic: flag },
);
const gridMembers = record(
  { rows: count, columns: count, headerRows: count, kinds: slice, numbers: slice, texts },
  { looks: listOf(look) },
);
const grid: Check = (value, bytes) => {
  const { numbers, ...rest } = gridMembers(value, bytes) as Omit<Grid, "numbers"> & { numbers: Uint8Array };
  const cells = rest.rows * rest.columns;
  let textCount = 0;
  for (const each of rest.kinds) {
    if (each > Kind.Error) throw new FrameError("a kind was expected");
    if (each === Kind.Text) textCount++;
  }
  const consistent = rest.kinds.length === cells && numbers.length === cells * 8 && rest.texts.length === textCount;
  if (!consistent || (cells === 0 && rest.rows + rest.columns > 1 << 20) || (rest.headerRows ?? 0) > rest.rows) {
    throw new FrameError("a grid's sizes disagree");
  }
  if (rest.looks) checkBlocks(rest.looks, rest.rows, rest.columns);
  return { ...rest, numbers: new Float64Array(numbers.buffer) };
};

function checkBlocks(looks: Look[], rows: number, columns: number): void {
  const taken = new Uint8Array(rows * columns);
  for (const { top, left, bottom, right } of looks) {
    if (top > bottom || left > right || bottom >= rows || right >= columns)
      throw new FrameError("a look lies outside its grid");
    for (let column = left; column <= right; column++) {
      const cells = taken.subarray(column * rows + top, column * rows + bottom + 1);
      if (cells.includes(1)) throw new FrameError("two looks overlap");
      cells.fill(1);
    }
  }
}

const image: Check = (value, bytes) => {
  const safe = safeImage(slice(value, bytes) as Uint8Array);
  if (!safe) throw new FrameError("a PNG or a self-contained SVG was expected");
  return safe;
};

const callable = record({
  kind: when("a kind of function", (value) => value === "func" || value === "script"),
  ...{ name: text, parameters: text, documentation: text, wantsReference: listOf(flag) },
});

const analysis = record(
  {
    ...Object.fromEntries(
      ["reads", "needs", "deferred", "binds", "assignsInto", "suspects"].map((key) => [key, texts]),
    ),
    ...{ opaque: flag, starImport: flag, usesSheet: flag, references: texts, hiddenArguments: count, filename: text },
    callables: listOf(callable),
    reaches: listOf(tuple(text, texts)),
  },
  { syntaxError: tuple(text, count) },
);

const writes = when("a way of writing", (value) => value === "replaces" || value === "changes" || value === "");
const fileUse = record({ path: text, reads: flag, writes, mayWrite: flag, relative: flag, before: text, after: text });

const reply = record(
  {},
  {
    ...{ value: scalar, kind, grid, output: text, seconds: number },
    failure: record(
      { code: count, message: text },
      { traceback: text, missingName: text, missingModule: text, unavailable: flag },
    ),
    picture: record({ image, width: count, height: count }),
    ...{
      bound: listOf(tuple(text, count, flag)),
      ...{ unbound: texts, deleted: texts, used: texts, files: listOf(fileUse), incomplete: flag },
      ...{ lost: listOf(tuple(count, count)), overwriters: listOf(count), redo: listOf(count) },
      mutated: listOf(tuple(count, flag)),
      related: listOf(count),
      values: listOf((value, bytes) => (value === null ? null : scalar(value, bytes))),
    },
    ...{ analyses: listOf(analysis), texts, copy: slice, printed: text, news: count },
  },
);

const lookReply = record({ look: count }, { texts, again: flag, inKernel: flag, lost: listOf(tuple(count, count)) });

const gridOperand = record({ grid });
const scalarOperand = record({ kind, value: scalar });
const operand: Check = (value, bytes) =>
  ("grid" in (object(value, bytes) as object) ? gridOperand : scalarOperand)(value, bytes);

const action = record(
  { do: text },
  {
    ...{ sheet: text, box: tuple(count, count, count, count), name: text, text, number, texts, grid, image },
    frame: tuple(number, number, number, number),
    source: record({ sheet: text, box: tuple(count, count, count, count) }),
  },
);

const questions = new Map<unknown, Check>([
  ["xl", record({ ask: text, reference: text, headers: flag })],
  ["hidden", record({ ask: text, reference: text, headers: flag, rows: count })],
  ["call", record({ ask: text, name: text, args: listOf(operand) })],
  ["evaluate", record({ ask: text, formula: text })],
  ["cell", record({ ask: text })],
  ["nullDate", record({ ask: text })],
  ["live", record({ ask: text }, { seconds: number })],
  ["book", record({ ask: text, actions: listOf(action) })],
  ["variable", record({ ask: text, name: text, stamp: text })],
  ["names", record({ ask: text, names: texts, tooLate: flag })],
  ["states", record({ ask: text, handles: listOf(count) })],
]);

const message: Check = (value, bytes) => {
  const { ask, look } = object(value, bytes) as { ask?: unknown; look?: unknown };
  if (look !== undefined) return lookReply(value, bytes);
  const check = ask === undefined ? reply : questions.get(ask);
  if (!check) throw new FrameError("its question is unknown");
  return check(value, bytes);
};
