/** What is under an entry's code. */
import type { Entry, Output, Table } from "../messages.ts";
import { ask, NOTE_AFTER_MS, WAITING } from "./api.ts";
import { button, type Child, element, present } from "./dom.ts";

const MAX_FRAME_HEIGHT = 900;

export interface OutputOwner {
  openTable(): void;
  goToFailing(): void;
}

export class OutputView {
  readonly #messages = element("div");
  readonly #result = element("div", "result");
  readonly element = element("div", "output", this.#messages, this.#result);
  /** The result that is shown, or is being fetched. */
  #number?: number;
  #described?: Entry;

  constructor(private readonly owner: OutputOwner) {}

  /** A result is fetched only while it `isInView`. */
  show(entry: Entry | undefined, isInView: boolean): void {
    if (entry !== this.#described) this.#describe(entry);
    const isComing = entry?.state === "running" || entry?.state === "waiting";
    // The old result keeps its room until the new one is here, so that the page does not jump.
    this.#result.classList.toggle("outdated", isComing || entry?.result !== this.#number);
    if (isComing || entry?.result === this.#number) return;
    if (entry?.result === undefined) {
      this.#number = undefined;
      this.#result.replaceChildren();
    } else if (isInView) void this.#fetch(entry.id, entry.result);
  }

  #describe(entry: Entry | undefined): void {
    this.#described = entry;
    const { note, printed, traceback, failingLine } = entry ?? {};
    const stream = printed ? element("pre", "printed", printed) : undefined;
    const toLine = failingLine ? button(`Go to line ${failingLine}`, "", this.owner.goToFailing, "link") : undefined;
    const failure = traceback && element("div", "traceback", element("pre", "", traceback), toLine);
    this.#messages.replaceChildren(...present([note && element("p", "note", note), stream, failure]));
    if (stream && entry?.state === "running") stream.scrollTop = stream.scrollHeight;
  }

  async #fetch(entry: string, number: number): Promise<void> {
    this.#number = number;
    const note = () => this.#number === number && this.#result.replaceChildren(element("p", "note", WAITING));
    const timer = setTimeout(note, NOTE_AFTER_MS);
    const output = await ask("output", { entry }).catch((error: Error): Output => ({ text: error.message }));
    clearTimeout(timer);
    if (this.#number !== number) return;
    // Python is busy. The next snapshot brings another try.
    if (!output) this.#number = undefined;
    else this.#result.replaceChildren(...present(this.#elementsFor(output)));
    this.#result.classList.toggle("outdated", !output);
  }

  #elementsFor({ text, table, picture, frame, isPlotly }: Output): Child[] {
    if (picture)
      return [Object.assign(element("img"), { src: picture[0], width: picture[1], alt: "The cell's picture" })];
    if (frame) return [frameFor(frame, Boolean(isPlotly))];
    if (!table) return [text && element("pre", "value", String(text))];
    const size = `${table.rowCount.toLocaleString("en")} × ${table.names.length}`;
    return [element("div", "head", headOf(table)), button(`Open table (${size})`, "", this.owner.openTable, "link")];
  }
}

function headOf({ names, index, columns, isNumeric }: Table): HTMLElement {
  const cell = (tag: "td" | "th", text: unknown, x: number) => element(tag, isNumeric[x] ? "number" : "", String(text));
  const header = element("tr", "", element("th"), ...columns.map((_, x) => cell("th", names[x], x)));
  const rows = index.map((label, y) =>
    element("tr", "", cell("th", label, -1), ...columns.map((column, x) => cell("td", column[y], x))),
  );
  return element("table", "", element("thead", "", header), element("tbody", "", ...rows));
}

function frameFor(src: string, runsScripts: boolean): HTMLElement {
  const frame = Object.assign(element("iframe"), { title: "The cell's result" });
  frame.sandbox.add(runsScripts ? "allow-scripts" : "allow-same-origin");
  frame.onload = () => {
    const height = frame.contentDocument?.documentElement.offsetHeight;
    if (height) frame.style.height = `${Math.min(height + 20, MAX_FRAME_HEIGHT)}px`;
  };
  frame.src = src;
  return frame;
}
