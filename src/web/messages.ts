/** All that the notebook page and the engine say to each other. */

/** `blocked`: it failed because another did. `idle`: it has not run, and nothing is waiting for it. */
export type EntryState = "done" | "error" | "blocked" | "running" | "waiting" | "idle";

/** A Python cell, a filled column, the start-up code or a module. */
export interface Entry {
  /** It stays the same when the cell moves or is edited. */
  id: string;
  /** The snapshot in which it last changed. */
  version: number;
  label: string;
  code: string;
  /** A file has none. */
  asObject?: boolean;
  /** Why it cannot be edited. */
  locked?: string;
  state: EntryState;
  note?: string;
  seconds?: number;
  printed?: string;
  traceback?: string;
  failingLine?: number;
  /** It is another number after each run that has a result. */
  result?: number;
}

export interface Snapshot {
  version: number;
  title: string;
  /** Why nothing can be edited. */
  locked?: string;
  /** Then unsaved text is not kept on disk. */
  hasPassword?: boolean;
  isRunning: boolean;
  scripts?: string[];
  /** It goes up when a variable may have changed. */
  runs: number;
  /** The ids, in running order. */
  order: string[];
  drafts: KeptDraft[];
  /** No draft has been kept or discarded since this revision. */
  revision: number;
  /** Only those that changed after the version that the page has. */
  entries: Entry[];
}

/** Text that is in the page and not in the workbook. */
export interface Draft {
  /** None if it is for a new cell or module, or its cell is gone. */
  entry?: string;
  label: string;
  /** The entry's code, from which the text began. */
  base: string;
  text: string;
  asObject?: boolean;
}

/** Which of the engine's drafts a tab means, and the revision of it that the tab has. */
export interface DraftVersion {
  key: string;
  revision: number;
  tab: string;
}

/** A draft as the engine has it. The engine decides which entry it belongs to. */
export interface KeptDraft extends Draft, Omit<DraftVersion, "tab"> {
  /** What its entry holds now. */
  code: string;
  /** That is not what the text began from. */
  isChanged: boolean;
  /** The one that has typed in it last, if any has. */
  tab?: string;
}

export interface Table {
  rowCount: number;
  names: string[];
  index: string[];
  columns: string[][];
  isNumeric: boolean[];
}

export interface Output {
  text?: string;
  table?: Table;
  /** A data URL, and a width in pixels. */
  picture?: [url: string, width: number];
  /** An address for a sandboxed frame. */
  frame?: string;
  isPlotly?: boolean;
}

export interface Variable {
  name: string;
  type: string;
  size: string;
  isTable: boolean;
  /** Entries' ids. */
  definer?: string;
  readers: string[];
}

export type TableSource = { variable: string } | { entry: string };

export interface RowsRequest {
  source: TableSource;
  box: [top: number, left: number, bottom: number, right: number];
  sort?: [column: number, ascending: boolean];
  filters: [column: number, condition: string][];
}

/** A place in the text of an entry, or of a new cell at `label`. */
export interface Caret {
  entry?: string;
  label: string;
  before: string;
  after: string;
}

export interface Signature {
  signature?: string;
  documentation?: string;
}

export interface ScriptReport {
  printed: string;
  /** With its traceback. */
  problem?: string;
}

/** Each is a POST to `api/NAME`. The answer is `{ result }`, or `{ problem }` with words for the user. */
export interface Api {
  /** Waits until there is a version after `since`. */
  snapshot(request: { since: number }): Promise<Snapshot>;
  /** The page has been opened, or brought to the front. */
  visit(request: object): Promise<void>;
  /** The key in the answer is another if a second tab has changed that draft meanwhile. */
  keep(request: Draft & DraftVersion): Promise<Omit<DraftVersion, "tab">>;
  discard(request: DraftVersion): Promise<void>;
  /** Refused if the entry's code is no longer `base`, or a new cell's place is taken. Gives the entry as it is then. */
  run(request: Draft & { kept?: DraftVersion }): Promise<Entry | undefined>;
  remove(request: { entry: string; base: string }): Promise<void>;
  showAs(request: { entry: string; asObject: boolean }): Promise<void>;
  goTo(request: { entry: string }): Promise<void>;
  /** The label of an empty cell that would run after the entry. */
  freeCell(request: { after?: string }): Promise<string>;
  /** A call of `xl` for the cells that are selected in Calc. */
  selection(request: Pick<Caret, "entry" | "label">): Promise<string>;
  stop(request: object): Promise<void>;
  restart(request: object): Promise<void>;
  /** Waits for its end. Its progress is shown in Calc. */
  runScript(request: { name: string }): Promise<ScriptReport>;
  /** These three give nothing while Python is busy. */
  output(request: { entry: string }): Promise<Output | undefined>;
  variables(request: object): Promise<Variable[] | undefined>;
  rows(request: RowsRequest): Promise<Table | undefined>;
  complete(request: Caret): Promise<string[]>;
  /** `before` ends with a call's opening bracket. */
  signature(request: Caret): Promise<Signature>;
}
