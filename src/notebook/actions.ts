/** What a script can ask of its workbook. The kernel's side is `calcpy_kernel/scripting/`. */
import type { Grid } from "./values.ts";

/** Counting from 0, with its edges. */
export type Box = [top: number, left: number, bottom: number, right: number];

/** The files of `automation/` have the handlers, which say what the other members mean. */
export interface Action {
  do: string;
  /** By name: a script adds, moves and deletes sheets. */
  sheet?: string;
  box?: Box;
  /** The cells that it takes something from. */
  source?: Pick<Action, "sheet" | "box">;
  name?: string;
  text?: string;
  number?: number;
  /** Row by row. */
  texts?: string[];
  grid?: Grid;
  /** In points. */
  frame?: [left: number, top: number, width: number, height: number];
  image?: Uint8Array;
}

export interface ScriptRequest {
  name: string;
  /** None for the start-up code. */
  module?: string;
  /** The global names of its file, of which `pd` and its like are imported for it. */
  imports: string[];
  /** The names that cells set or change, so that the start-up code's own values do not hold. */
  variables: string[];
}

export type ScriptQuestion =
  /** The answer is the last one's result. */
  | { ask: "book"; actions: Action[] }
  /** `stamp` is that of the copy that the script has. */
  | { ask: "variable"; name: string; stamp: string };

/** A variable that does not exist has an empty stamp. `copy` is a pickle. */
export type ScriptAnswer = { result: unknown } | { stamp: string; copy?: Uint8Array };
