/** The entries, in running order, and the texts that have none. */

import { withPlainLineEnds } from "../../cells/moved-references.ts";
import type { Draft, Entry, Snapshot } from "../messages.ts";
import { ask } from "./api.ts";
import { isFromElsewhere } from "./draft-keeper.ts";
import { type EntryOwner, EntryView } from "./entry-view.ts";

export class EntryList {
  readonly #entries = new Map<string, Entry>();
  #order: string[] = [];
  #kept: Pick<Snapshot, "drafts" | "revision"> = { drafts: [], revision: 0 };
  /** As they are on the page. */
  #views: EntryView[] = [];
  readonly #viewOf = new WeakMap<Element, EntryView>();
  readonly #owner: EntryOwner;
  readonly #observer: IntersectionObserver;
  /** Watches the outputs of what has been run since the user last scrolled or clicked. */
  readonly #outputs = new ResizeObserver(() => this.#keepInView());
  #search = "";

  constructor(
    private readonly container: HTMLElement,
    owner: Pick<EntryOwner, "isReadOnly" | "openTable">,
  ) {
    this.#owner = {
      ...owner,
      placed: (view) => this.#placed(view),
      kept: () => this.refresh(),
      started: (view) => this.#outputs.observe(view.output),
      next: (view) => this.#next(view),
      addBelow: (view) => void this.addCell(view),
    };
    const seen = (changes: IntersectionObserverEntry[]) => {
      for (const { target, isIntersecting } of changes) this.#viewOf.get(target)?.setInView(isIntersecting);
    };
    this.#observer = new IntersectionObserver(seen, { root: container, rootMargin: "300px" });
    for (const event of ["wheel", "pointerdown"])
      container.addEventListener(event, () => this.#outputs.disconnect(), { passive: true });
  }

  get unsaved(): EntryView[] {
    return this.#views.filter((view) => view.isUnsaved);
  }

  entry(id: string | undefined): Entry | undefined {
    return this.#entries.get(id ?? "");
  }

  update({ order, entries, drafts, revision }: Snapshot): void {
    for (const entry of entries) this.#setEntry(entry);
    const ids = new Set(order);
    for (const id of this.#entries.keys()) if (!ids.has(id)) this.#entries.delete(id);
    [this.#order, this.#kept] = [order, { drafts, revision }];
    this.refresh();
  }

  refresh(): void {
    for (const view of this.#views) this.#update(view);
    this.#takeNewDrafts();
    /** An entry has several if it has unsaved texts from several editors. */
    const placed = new Map<string, EntryView[]>();
    /** Each stays below the entry that it was below. */
    const loose = new Map<string, EntryView[]>();
    let above = "";
    for (const view of this.#views) {
      if (view.isDestroyed) continue;
      above = view.entry?.id ?? above;
      const views = view.entry ? placed : loose;
      views.set(above, [...(views.get(above) ?? []), view]);
    }
    const viewsOf = (id: string) => {
      const entry = this.entry(id) as Entry;
      const views = placed.get(id) ?? [this.#create({ label: entry.label, base: entry.code, text: entry.code }, entry)];
      const inUse = views.filter((view) => view.isUnsaved || view.isSending);
      const wanted = inUse.length > 0 ? inUse : [views.find((view) => view.hasFocus) ?? (views[0] as EntryView)];
      for (const view of views) if (!wanted.includes(view)) view.destroy();
      return wanted;
    };
    const ordered = this.#order.flatMap((id) => [...viewsOf(id), ...(loose.get(id) ?? [])]);
    this.#views = [...(loose.get("") ?? []), ...ordered];
    this.#arrange();
  }

  search(text: string): void {
    this.#search = text.toLowerCase();
    this.#arrange();
  }

  show(id: string): void {
    this.#views.find(({ entry }) => entry?.id === id)?.focus();
  }

  async addCell(above?: EntryView): Promise<void> {
    const view = this.#add("", above ?? this.#views.at(-1));
    const after = above?.entry?.id;
    const find = () => ask("freeCell", { after }).catch(() => "");
    // It may be run before the answer is here.
    view.propose("", find);
    view.propose(await find(), after ? find : undefined);
  }

  addModule(): void {
    this.#add("module helpers", undefined);
  }

  #update(view: EntryView): void {
    view.update(this.#kept, (id) => this.entry(id));
  }

  /** Each goes into its entry's editor or, if that has text of its own, into another one. */
  #takeNewDrafts(): void {
    const shown = new Set(this.#views.map(({ keeper }) => keeper.version?.key));
    for (const draft of this.#kept.drafts.filter((each) => !shown.has(each.key) && isFromElsewhere(each))) {
      const entry = this.entry(draft.entry);
      const idle = entry && this.#views.find((view) => view.isIdle && view.entry?.id === entry.id);
      const view = idle ?? this.#create(draft, entry);
      if (!idle) this.#views.push(view);
      view.take(draft);
      this.#update(view);
    }
  }

  #add(label: string, above: EntryView | undefined): EntryView {
    const view = this.#create({ label, base: "", text: "" });
    this.#views.splice(above ? this.#views.indexOf(above) + 1 : 0, 0, view);
    this.#arrange();
    view.focus();
    return view;
  }

  #setEntry(entry: Entry): void {
    this.#entries.set(entry.id, { ...entry, code: withPlainLineEnds(entry.code) });
  }

  #create(start: Draft, entry?: Entry): EntryView {
    const view = new EntryView(this.#owner, start, entry);
    this.#viewOf.set(view.element, view);
    this.#observer.observe(view.element);
    return view;
  }

  /** A run's answer and the snapshot with its entry come in either order. */
  #placed(view: EntryView): void {
    const { entry } = view;
    if (entry && (this.entry(entry.id)?.version ?? 0) < entry.version) {
      if (!this.#order.includes(entry.id)) this.#order = [...this.#order, entry.id];
      this.#setEntry(entry);
    }
    this.refresh();
  }

  #keepInView(): void {
    document.activeElement?.closest(".entry")?.scrollIntoView({ block: "nearest" });
  }

  #next(view: EntryView): void {
    const next = this.#views.slice(this.#views.indexOf(view) + 1).find(({ element }) => !element.hidden);
    if (next) next.focus();
    else void this.addCell(view);
  }

  /** Moving an element would take the focus from it and reload its frames, so those in order stay. */
  #arrange(): void {
    const focused = document.activeElement as HTMLElement | null;
    let expected = this.container.firstElementChild;
    for (const { element, text, label, entry } of this.#views) {
      element.hidden = Boolean(entry && this.#search) && !`${label}\n${text}`.toLowerCase().includes(this.#search);
      if (element === expected) expected = element.nextElementSibling;
      else this.container.insertBefore(element, expected);
    }
    if (focused !== document.activeElement) focused?.focus();
  }
}
