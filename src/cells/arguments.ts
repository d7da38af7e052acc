/** The arguments of an add-in call, as the loader passes them on. */
import { createHash } from "node:crypto";
import type { Position } from "../notebook/position.ts";
import type { Argument, Plain } from "../notebook/protocol.ts";
import { Kind } from "../notebook/values.ts";
import type { Area } from "../sheet/area.ts";
import { cellText, digest } from "../sheet/ranges.ts";

/** PY.REF and PY.AT give texts that begin with an invisible separator. */
const TOKEN = /^\u2063(ref|at):(\d+),(\d+),(\d+),(\d+),(\d+)(?:,(\d+)((?:\u2063ref:[\d,]+)*))?$/;

export interface Invocation {
  /** The code, or "@ID". Undefined for `=PY()`. */
  text?: string;
  asObject: boolean;
  /** An `Area` stands for a PY.REF. */
  args: (Plain | Plain[][] | Area)[];
  /** The position that a last argument PY.AT names. */
  mark?: Position;
  /** Where the references in the mark point. They are the inputs of Multiple Operations. */
  inputs?: Area[];
}

export function parseInvocation(asObject: boolean, [code = null, ...given]: unknown[]): Invocation {
  const last = token(given.at(-1));
  const mark = last?.kind === "at" ? last : undefined;
  if (mark) given.pop();
  while (given.length > 0 && given.at(-1) === null) given.pop();
  return {
    // A column of cells is one line of code in each.
    text: code === null ? undefined : cellText(Array.isArray(code) ? code.flat().join("\n") : String(code)),
    asObject,
    args: given.map((value) => referenceIn(value) ?? plain(value)),
    mark: mark && { sheet: mark.area.sheet, row: mark.area.top, column: mark.area.left, index: mark.index },
    inputs: mark?.inputs,
  };
}

export function referenceIn(value: unknown): Area | undefined {
  return token(value)?.area;
}

/** The text that PY.REF gives for the area. */
export function referenceTo({ sheet, top, left, bottom, right }: Area): string {
  return `\u2063ref:${[sheet, top, left, bottom, right]}`;
}

export function isArea(arg: Invocation["args"][number]): arg is Area {
  return typeof arg === "object" && arg !== null && !Array.isArray(arg);
}

/** Equal for equal arguments. `withPlaces`: only if their ranges are in the same places too. */
export function argumentsKey(args: unknown[], withPlaces = true): string {
  const key = JSON.stringify(args, (name, value) =>
    name === "grid" ? digest(value) : name === "place" && !withPlaces ? undefined : value,
  );
  return key.length > 100 ? createHash("sha1").update(key).digest("base64") : key;
}

/** Whether a range has error cells, which may be Python cells that are still running. */
export function hasErrorCells(arg: Argument): boolean {
  return typeof arg === "object" && arg !== null && "grid" in arg && arg.grid.kinds.includes(Kind.Error);
}

function token(given: unknown): { kind?: string; area: Area; index: number; inputs: Area[] } | undefined {
  // In an array formula, a function's result comes as a matrix of one.
  const value = Array.isArray(given) && given.length === 1 && given[0].length === 1 ? given[0][0] : given;
  const match = typeof value === "string" && value[0] === "\u2063" && TOKEN.exec(value);
  if (!match) return undefined;
  const [sheet = 0, top = 0, left = 0, bottom = 0, right = 0, index = 0] = match
    .slice(2, 8)
    .map((each) => Number(each ?? 0));
  const inputs = (match[8]?.match(/\u2063ref:[\d,]+/g) ?? []).flatMap((each) => referenceIn(each) ?? []);
  return { kind: match[1], area: { sheet, top, left, bottom, right }, index, inputs };
}

function plain(value: unknown): Plain | Plain[][] {
  if (!Array.isArray(value)) return typeof value === "string" ? cellText(value) : (value as Plain);
  for (const row of value as Plain[][]) {
    for (let i = 0; i < row.length; i++) if (typeof row[i] === "string") row[i] = cellText(row[i] as string) || null;
  }
  return value;
}
