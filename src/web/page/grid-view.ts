/** A table of any length. Only the rows in view are fetched; Python sorts and filters. */
import "regular-table";
import type { RegularTableElement } from "regular-table/dist/esm/regular-table.js";
import type { RowsRequest, Table, TableSource } from "../messages.ts";
import { ask, NOTE_AFTER_MS, WAITING } from "./api.ts";
import { button, element } from "./dom.ts";

const NO_ROWS: Table = { rowCount: 0, names: [], index: [], columns: [], isNumeric: [] };

export class GridView {
  readonly #table: RegularTableElement = document.createElement("regular-table");
  readonly #status = element("span", "status");
  readonly #column = Object.assign(element("select"), { ariaLabel: "Column to filter" });
  readonly #condition = Object.assign(element("input"), { ariaLabel: "Filter", placeholder: "text or > 5, Enter" });
  readonly #chips = element("span", "chips");
  readonly #filters = new Map<number, string>();
  #sort?: RowsRequest["sort"];
  #latest = { table: NO_ROWS, left: 0 };
  /** The count of runs that the rows were fetched at. */
  #runs?: number;
  /** Stops waiting for the rows that were asked for. The table draws nothing else until they have come. */
  #stopWaiting?: () => void;

  constructor(
    private readonly container: HTMLElement,
    private readonly source: TableSource,
    title: string,
  ) {
    const table = this.#table;
    const close = button("Close", "", () => (container.hidden = true));
    const filter = element("span", "actions", this.#chips, "Filter", this.#column, this.#condition, close);
    container.replaceChildren(
      element("div", "bar", element("h2", "", title), this.#status, filter),
      element("div", "rows", table),
    );
    container.hidden = false;
    table.setDataListener((left, top, right, bottom) => this.#fetch([top, left, bottom, right]));
    table.addStyleListener(() => this.#style());
    table.addEventListener("click", ({ target }) => this.#clicked(target as HTMLElement));
    this.#column.onchange = () => (this.#condition.value = this.#filters.get(this.#column.selectedIndex) ?? "");
    this.#condition.onchange = () => this.#filter(this.#column.selectedIndex, this.#condition.value.trim());
    new ResizeObserver(() => void this.#draw()).observe(table);
  }

  update(runs: number): void {
    const isFirst = this.#runs === undefined;
    if (runs !== this.#runs && !isFirst) void this.#draw();
    this.#runs = runs;
  }

  async #draw(): Promise<void> {
    this.#stopWaiting?.();
    if (this.#table.isConnected && !this.container.hidden) await this.#table.draw({ invalid_viewport: true });
  }

  async #fetch(box: RowsRequest["box"]) {
    const answer = await this.#rows({ source: this.source, box, sort: this.#sort, filters: [...this.#filters] });
    const isRows = typeof answer === "object";
    const table = isRows ? answer : { ...NO_ROWS, names: this.#latest.table.names };
    if (answer === undefined) this.#runs = -1;
    this.#status.textContent = isRows ? `${table.rowCount.toLocaleString("en")} rows` : (answer ?? "Python is busy…");
    if (table.names.join() !== this.#latest.table.names.join())
      this.#column.replaceChildren(...table.names.map((name) => new Option(name)));
    this.#latest = { table, left: box[1] };
    const arrow = (x: number) => (this.#sort?.[0] === x ? (this.#sort[1] ? " ▲" : " ▼") : "");
    return {
      num_rows: table.rowCount,
      num_columns: table.names.length,
      data: table.columns.map((column) => column.map(String)),
      row_headers: table.index.map((label) => [String(label)]),
      column_headers: table.columns.map((_, i) => [`${table.names[box[1] + i]}${arrow(box[1] + i)}`]),
      num_row_headers: 1,
      num_column_headers: 1,
    };
  }

  /** Gives a text if there are none to show. */
  #rows(request: RowsRequest): Promise<Table | string | undefined> {
    return new Promise((resolve) => {
      const timer = setTimeout(() => {
        this.#status.textContent = WAITING;
        this.#stopWaiting = () => resolve(WAITING);
      }, NOTE_AFTER_MS);
      void ask("rows", request)
        .then(resolve, (error: Error) => resolve(error.message))
        .finally(() => clearTimeout(timer));
    });
  }

  #style(): void {
    const { table, left } = this.#latest;
    for (const cell of this.#table.querySelectorAll<HTMLElement>("td, thead th")) {
      const meta = this.#table.getMeta(cell);
      const isData = meta?.type === "body" || meta?.type === "column_header";
      cell.classList.toggle("number", isData && Boolean(table.isNumeric[meta.x - left]));
    }
  }

  /** Ascending, descending, and as it was. */
  #clicked(target: HTMLElement): void {
    const meta = this.#table.getMeta(target.closest("th") ?? undefined);
    if (meta?.type !== "column_header" || target.classList.contains("rt-column-resize")) return;
    const [column, ascending] = this.#sort ?? [];
    this.#sort = column !== meta.x ? [meta.x, true] : ascending ? [meta.x, false] : undefined;
    this.#fromTop();
  }

  #filter(column: number, condition: string): void {
    if (condition) this.#filters.set(column, condition);
    else this.#filters.delete(column);
    if (column === this.#column.selectedIndex) this.#condition.value = condition;
    const chip = ([x, text]: [number, string]) =>
      button(`${this.#latest.table.names[x]} ${text} ✕`, "Remove this filter", () => this.#filter(x, ""));
    this.#chips.replaceChildren(...[...this.#filters].map(chip));
    this.#fromTop();
  }

  #fromTop(): void {
    this.#table.scrollTop = 0;
    void this.#draw();
  }
}
