/** The sidebar panel: all about the selected cell, and a list of the document's Python cells. */
import type * as uno from "libreoffice-unotypes";
import { ui_UIElementType } from "libreoffice-unotypes";
import { mainCall, readCellCode } from "../cells/cell-code.ts";
import { MAX_COPIES_LISTED } from "../cells/listing.ts";
import type { Site } from "../cells/site.ts";
import { groupBy } from "../notebook/group-by.ts";
import { spotKey } from "../sheet/area.ts";
import { dispatch } from "../sheet/dispatch.ts";
import { callsPython } from "../sheet/formulas/formula.ts";
import { count } from "../sheet/limits.ts";
import { listener } from "../uno/listener.ts";
import { float } from "../uno/types.ts";
import { foremost, hasFailed, statusesOf } from "../workbook/cell-status.ts";
import { describeCell } from "../workbook/describe.ts";
import { goTo, selectedCell } from "../workbook/selection.ts";
import type { Session } from "../workbook/session.ts";
import type { State } from "../workbook/status.ts";
import { PROTOCOL } from "./commands.ts";
import { FunctionList } from "./panel-functions.ts";
import { ReportView } from "./report-view.ts";
import { type Control, Pane } from "./widgets.ts";

const MARKS: Record<State, string> = { done: "✓", error: "✗", blocked: "✗", running: "▶", waiting: "…", idle: "…" };
const MAX_LISTED = 2000;
const DELAY_MS = 80;

type Entry = [Site, ...Site[]];

export class Panel {
  closed = false;
  #title!: Control;
  #details!: ReportView;
  #list!: Control;
  #functions!: FunctionList;
  #arrange!: () => Promise<void>;
  #listed: Entry[] = [];
  #shownItems = "";
  #timer?: NodeJS.Timeout;

  private constructor(private readonly session: Session) {}

  static async create(session: Session, url: string, frame: uno.frame_XFrame, parent: uno.awt_XWindow) {
    const { context } = session.document.host;
    const panel = new Panel(session);
    const pane = await Pane.inside({ context, window: parent.as("awt.XWindowPeer") });
    panel.#title = await pane.label();
    await panel.#title.set({ FontWeight: float(150) });
    panel.#details = await ReportView.inside(pane, { FontHeight: float(9) });
    const command = (name: string) => () => dispatch(session.document, `${PROTOCOL}${name}?${session.id}`);
    const [edit, stop] = [await pane.button("Edit", command("edit")), await pane.button("Stop", command("stop"))];
    const heading = await pane.label("Python cells, in the order that they run");
    panel.#list = await pane.list(async (index) => {
      const sites = panel.#listed[index];
      if (sites) await goTo(session.document, (await panel.#representative(sites)).site.position);
    });
    const { unit } = pane;
    panel.#functions = await FunctionList.inside(pane, session);
    panel.#arrange = await pane.layout((width, whole) => {
      const height = whole - panel.#functions.height;
      const [margin, split] = [unit / 3, Math.round(height * 0.6)];
      const inner = width - 2 * margin;
      return [
        [panel.#title, [margin, 0.6 * unit, inner - 9.5 * unit, 1.3 * unit]],
        [edit, [width - margin - 9.3 * unit, margin, 4.5 * unit, 1.8 * unit]],
        [stop, [width - margin - 4.5 * unit, margin, 4.5 * unit, 1.8 * unit]],
        ...panel.#details.boxes([margin, 2.4 * unit, inner, split - 2.6 * unit]),
        [heading, [margin, split + margin, inner, 1.3 * unit]],
        [panel.#list, [margin, split + 1.8 * unit, inner, height - split - 2.2 * unit]],
        ...panel.#functions.boxes(margin, height, inner),
      ];
    });
    const selector = (await frame.getController()).as("view.XSelectionSupplier");
    const handler = await listener(["view.XSelectionChangeListener"], { selectionChanged: () => panel.refresh() });
    await selector.addSelectionChangeListener(handler);
    const window = (await pane.container.getPeer()).as("awt.XWindow");
    const element = await listener(["ui.XUIElement", "ui.XToolPanel", "ui.XSidebarPanel", "lang.XComponent"], {
      getFrame: () => frame,
      getResourceURL: () => url,
      getType: () => ui_UIElementType.TOOLPANEL,
      getRealInterface: (): uno.uno_XInterface => element,
      getWindow: () => window,
      getHeightForWidth: () => ({ Minimum: 20 * unit, Maximum: -1, Preferred: 30 * unit }),
      getMinimalWidth: () => 22 * unit,
      async dispose() {
        panel.closed = true;
        await selector.removeSelectionChangeListener(handler).catch(() => {});
        await pane.container.dispose();
      },
    });
    await pane.container.as("awt.XWindow").setVisible(true);
    panel.refresh();
    return { panel, element: element as uno.ui_XUIElement };
  }

  refresh(): void {
    if (this.#timer || this.closed) return;
    this.#timer = setTimeout(() => {
      this.#timer = undefined;
      this.session.document.host.later(() => this.#update());
    }, DELAY_MS);
  }

  async #update(): Promise<void> {
    const { session } = this;
    const { document, book } = session;
    if (this.closed || session.closed) return;
    if (book?.isBusy) return this.refresh();
    await book?.watch();
    if (await this.#functions.update()) await this.#arrange();
    const cell = await selectedCell(document);
    const call = cell && mainCall(cell);
    const code = call?.code && (await readCellCode(call, session.snippets).catch(() => undefined))?.code;
    const details =
      [cell && (await describeCell(session, cell)), code && `Code:\n${code}`].filter(Boolean).join("\n\n") ||
      "This cell has no Python.\nType =PY() to write some.";
    await this.#title.set({ Label: cell ? document.label(cell) : "" });
    await this.#details.show(details);
    this.#listed = entriesOf(book ? book.sites : await session.sites()).slice(0, MAX_LISTED);
    const items: string[] = [];
    for (const sites of this.#listed) items.push(await this.#entry(sites));
    if (items.join("\n") !== this.#shownItems) await this.#list.setItems(items);
    const [selected] = (cell && callsPython(cell.formula) && (await book?.sitesIn(cell))) || [];
    const index = this.#listed.findIndex((sites) =>
      selected ? sites.includes(selected) : cell && spotKey(sites[0].position) === spotKey(cell),
    );
    await this.#list.select(index);
    this.#shownItems = items.join("\n");
  }

  /** The site whose state an entry shows, and that it leads to. */
  async #representative(sites: Entry): Promise<{ site: Site; state?: State }> {
    const { book, document } = this.session;
    if (!book) return { site: sites[0] };
    const statuses = await statusesOf(document, book.status, sites);
    return statuses.find(hasFailed) ?? foremost(statuses);
  }

  async #entry(sites: Entry): Promise<string> {
    const { document, snippets } = this.session;
    const [site] = sites;
    const code = site.group?.source.code || (await snippets.code(site.text ?? "").catch(() => "")) || site.call.code;
    const start = code
      .trim()
      .split("\n")[0]
      ?.slice(0, 60)
      .replace(/xl\(["']%\d+["']/g, "xl(…");
    const copies = sites.length > 1 ? ` ×${count(sites.length)}` : "";
    const { state } = await this.#representative(sites);
    return `${state ? MARKS[state] : "–"} ${document.label(site.position)}${copies}   ${start}`;
  }
}

/** In running order. A filled column is one entry, whether its cells run as one or each by itself. */
function entriesOf(sites: readonly Site[]): Entry[] {
  const entries = groupBy(sites, (site) => {
    const { group } = site;
    return group && group.sites.length + group.marked.length > MAX_COPIES_LISTED ? group : site;
  });
  return [...entries.values()];
}
