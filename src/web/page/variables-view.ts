import type { Variable } from "../messages.ts";
import { ask } from "./api.ts";
import { button, element } from "./dom.ts";

const MAX_READERS = 12;

export interface VariablesOwner {
  labelOf(entry: string): string | undefined;
  show(entry: string): void;
  openTable(variable: string): void;
}

export class VariablesView {
  #variables: Variable[] = [];
  /** The count of runs that they were asked at. */
  #runs?: number;

  constructor(
    private readonly container: HTMLElement,
    private readonly owner: VariablesOwner,
  ) {}

  async update(runs: number): Promise<void> {
    if (this.container.hidden) return;
    if (runs !== this.#runs) {
      this.#runs = runs;
      const variables = await ask("variables", {}).catch(() => undefined);
      // A newer request has overtaken this one.
      if (runs !== this.#runs) return;
      if (variables) this.#variables = variables;
      else this.#runs = undefined;
      this.container.classList.toggle("outdated", !variables);
    }
    const items = this.#variables.map((variable) => this.#item(variable));
    this.container.replaceChildren(
      element("h2", "", "Variables"),
      items.length > 0 ? element("ul", "", ...items) : "None yet.",
    );
  }

  #item({ name, type, size, isTable, definer, readers }: Variable): HTMLElement {
    const { owner } = this;
    const link = (id: string) => button(owner.labelOf(id) ?? "", "Show this cell", () => owner.show(id), "link");
    const title = isTable
      ? button(name, "Open this table", () => owner.openTable(name), "name link")
      : element("span", "name", name);
    const more = readers.length > MAX_READERS && `and ${readers.length - MAX_READERS} more`;
    return element(
      "li",
      "",
      element("div", "", title, element("span", "type", String(type)), element("span", "size", String(size))),
      definer && element("div", "cells", "from", link(definer)),
      readers.length > 0 && element("div", "cells", "read by", ...readers.slice(0, MAX_READERS).map(link), more),
    );
  }
}
