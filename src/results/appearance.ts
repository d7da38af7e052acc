/** All that makes a result look finished: its styles, its headers, the user's formats and the widths of its columns. */
import type { Site } from "../cells/site.ts";
import { type Area, size, subtract } from "../sheet/area.ts";
import type { Document } from "../sheet/document.ts";
import { alignHeaders } from "./headers.ts";
import type { Layout } from "./layout.ts";
import { type Change, restyle, type Styled, stylesFor } from "./styles.ts";
import { extendFormats } from "./users-formats.ts";
import { widen } from "./widths.ts";

export class Appearance {
  /** For each site, the result that its column widths and headers were last fitted to. */
  readonly #fitted = new WeakMap<Site, { key: string; layout: Layout }>();

  constructor(
    private readonly document: Document,
    private readonly restyled: (area: Area) => void,
  ) {}

  async restyle(area: Area, wanted: Styled[]): Promise<void> {
    if (await this.document.protection.locks(area)) return;
    if (await this.#make(await restyle(this.document, area, wanted))) this.restyled(area);
  }

  /** Formats the cells before a result that fills `own` is resized to `area`. */
  async prepare(own: Area, area: Area, layout: Layout, old: Layout | undefined): Promise<void> {
    if (size(own) > 1 && area.bottom > own.bottom) {
      const values = { ...own, top: own.top + (old ?? layout).headerRows, right: Math.min(own.right, area.right) };
      if (await this.#make(await extendFormats(this.document, values, area.bottom))) this.restyled(area);
    }
    const around = { ...area, bottom: Math.max(area.bottom, own.bottom), right: Math.max(area.right, own.right) };
    const parts = size(around) === Math.max(size(area), size(own)) ? [around] : [area, ...subtract(own, area)];
    for (const part of parts) await this.restyle(part, stylesFor(layout, area));
  }

  /** Aligns the headers and widens the columns. Call it once the result is in its cells. */
  async fit(site: Site, area: Area, layout: Layout): Promise<void> {
    const { document } = this;
    const { contents = [], runs, looks, rows } = layout;
    const measures = contents.map((each) => [each.text.length, each.header.length, each.digits, each.isNumeric]);
    const key = JSON.stringify([area, rows, runs, looks, measures]);
    const old = this.#fitted.get(site);
    if (contents.length === 0 || key === old?.key || (await document.protection.locks(area))) return;
    this.#fitted.set(site, { key, layout });
    await this.#make([
      ...(await alignHeaders(document, area, layout, old?.layout)),
      ...(await widen(document, area, contents)),
    ]);
  }

  async #make(changes: Change[]): Promise<boolean> {
    if (changes.length === 0) return false;
    const undo = (await this.document.canRedo()) ? "none" : "user";
    await this.document.edit(undo, async () => {
      for (const change of changes) await change();
    });
    return true;
  }
}
