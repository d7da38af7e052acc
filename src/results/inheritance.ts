/**
 * In Calc, the cells of an array that have the General format inherit the number format of its first cell when they are
 * calculated. CalcPy makes arrays so that they do not (`sheet/entering.ts`). This repairs the arrays that Calc has
 * made, as in moving and pasting.
 */

import { beans_PropertyState, util_NumberFormat } from "libreoffice-unotypes";
import type { Site } from "../cells/site.ts";
import { type Area, corner, intersection, without } from "../sheet/area.ts";
import { areasOf, type Document, inAnyLanguage, isGeneral } from "../sheet/document.ts";
import { generalIn, setFormula } from "../sheet/entering.ts";
import { get } from "../uno/helpers.ts";
import { long } from "../uno/types.ts";
import { formatsFirstCell, type Layout, PLAIN } from "./layout.ts";
import { formatOfStyle, isOurs, setAll, stylesFor } from "./styles.ts";

export class Inheritance {
  /** The sites whose arrays CalcPy is known to have made. */
  readonly #madeByCalcPy = new WeakSet<Site>();
  /**
   * For tables whose first cell has a number format: that format, and which cells were General, counted from the first.
   * Kept by site, and also by code, for pasted copies.
   */
  readonly #before = new Map<Site | string, { first: number; general: Area[] }>();

  constructor(private readonly document: Document) {}

  made(site: Site): void {
    this.#madeByCalcPy.add(site);
  }

  moved(site: Site): void {
    this.#madeByCalcPy.delete(site);
  }

  gone(site: Site): void {
    this.#before.delete(site);
  }

  async mayInherit(site: Site, array: Area): Promise<boolean> {
    return !this.#madeByCalcPy.has(site) && !isGeneral(await this.#firstFormat(array));
  }

  /** Takes away what the array has inherited. True if there was any. */
  async clear(site: Site, array: Area, layout = PLAIN): Promise<boolean> {
    const { document } = this;
    const suspects = formatsFirstCell(layout) ? othersThanFirst(layout, array) : await this.#wereGeneral(site, array);
    if (suspects.length === 0) return false;
    await document.calculate(array);
    const first = await this.#firstFormat(array);
    if (isGeneral(first)) return false;
    const inherited = [first, await standardLike(document, first)].map(inAnyLanguage);
    let found = false;
    for (const alike of await document.formatRanges(array)) {
      if (!inherited.includes(inAnyLanguage(await get<number>(alike, "NumberFormat")))) continue;
      const state = await alike.as("beans.XPropertyState").getPropertyState("NumberFormat");
      if (state !== beans_PropertyState.DIRECT_VALUE) continue;
      const parts = (await areasOf(alike)).flatMap((part) =>
        suspects.flatMap((each) => intersection(part, each) ?? []),
      );
      if (parts.length === 0) continue;
      const style = await get<string>(alike, "CellStyle");
      // A property cannot be reset in a part of an array. Applying a style that sets it has the same effect.
      const setsFormat = isOurs(style) && !isGeneral(await formatOfStyle(document, style));
      await document.edit("none", () =>
        setAll(document, parts, setsFormat ? { CellStyle: style } : { NumberFormat: long(0) }),
      );
      found = true;
    }
    return found;
  }

  /**
   * Remembers which cells of the array are General. Call it while its formats are right: after a repair, or before its
   * first calculation since loading.
   */
  async note(site: Site, array: Area): Promise<void> {
    const first = await this.#firstFormat(array);
    if (isGeneral(first)) return;
    const general = (await generalIn(this.document, array)).map((part) => shifted(part, -array.top, -array.left));
    this.#before.set(site, { first, general }).set(site.text ?? "", { first, general });
  }

  async #wereGeneral(site: Site, array: Area): Promise<Area[]> {
    const before = this.#madeByCalcPy.has(site)
      ? undefined
      : (this.#before.get(site) ?? this.#before.get(site.text ?? ""));
    if (!before || before.first !== (await this.#firstFormat(array))) return [];
    return before.general.map((part) => ({ ...shifted(part, array.top, array.left), sheet: array.sheet }));
  }

  async #firstFormat(array: Area): Promise<number> {
    return get(await this.document.cell(corner(array)), "NumberFormat");
  }
}

function shifted({ sheet, top, left, bottom, right }: Area, rows: number, columns: number): Area {
  return { sheet, top: top + rows, left: left + columns, bottom: bottom + rows, right: right + columns };
}

/** The cells that need another number format than the first. */
function othersThanFirst(layout: Layout, array: Area): Area[] {
  const styles = stylesFor(layout, array);
  const first = styles.find(({ area }) => area.top === array.top && area.left === array.left);
  const same = styles.filter(({ kind, look }) => kind === first?.kind && look?.format === first?.look?.format);
  return without(
    [array],
    same.map(({ area }) => area),
  );
}

/** The standard format of the same type and language. */
async function standardLike({ model }: Document, key: number): Promise<number> {
  const formats = await model.as("util.XNumberFormatsSupplier").getNumberFormats();
  const format = await formats.getByKey(key);
  const type = (await get<number>(format, "Type")) & ~util_NumberFormat.DEFINED;
  return formats.as("util.XNumberFormatTypes").getStandardFormat(type, await get(format, "Locale"));
}

/**
 * Repairs the arrays of a document whose Python does not run. Call it during the first call that loading makes, and
 * call the function that it returns after loading.
 */
export async function mendAfterLoading(document: Document, sites: Site[]): Promise<() => Promise<void>> {
  const inheritance = new Inheritance(document);
  for (const site of sites) if (site.array) await inheritance.note(site, site.array);
  return async () => {
    await document.protection.lifted(async () => {
      for (const site of sites) {
        const { array, position, formula } = site;
        if (!array || (await document.protection.locks(array)) || !(await inheritance.clear(site, array))) continue;
        await document.edit("none", () => setFormula(document, position, formula.text, array, array));
      }
    });
  };
}
