/** The notebook page: its toolbar, and the loop that follows the workbook. */
import type { Snapshot, TableSource } from "../messages.ts";
import { ask, Disconnected, KeyRefused } from "./api.ts";
import { button, byId, type Child, download, present } from "./dom.ts";
import { EntryList } from "./entry-list.ts";
import { GridView } from "./grid-view.ts";
import { ScriptsView } from "./scripts-view.ts";
import { VariablesView } from "./variables-view.ts";

const WIDE = "(min-width: 1100px)";
const LOST = "This page has lost its workbook. In Calc, choose Python > Notebook to open it again. ";
const NO_KEY =
  "An address that is copied from another tab lacks the notebook's secret key, which keeps others from running code as you. " +
  "In Calc, choose Python > Notebook to open another tab. ";

let latest: Snapshot | undefined;
let isConnected = true;
let grid: GridView | undefined;

const isReadOnly = () => !isConnected || Boolean(latest?.locked);

function isAllKept(): boolean {
  const isLost = !isConnected && latest?.hasPassword;
  return list.unsaved.every(({ keeper }) => keeper.isKept && !isLost);
}

function openTable(source: TableSource, title: string): void {
  grid = new GridView(byId("grid"), source, title);
  grid.update(latest?.runs ?? 0);
}

const list = new EntryList(byId("entries"), {
  isReadOnly,
  openTable: ({ id, label }) => openTable({ entry: id }, label),
});
const variables = new VariablesView(byId("variables"), {
  labelOf: (id) => list.entry(id)?.label,
  show: (id) => list.show(id),
  openTable: (variable) => openTable({ variable }, variable),
});
const scripts = new ScriptsView(byId("scripts"), byId("script-output"));

function notify(...children: Child[]): void {
  byId("notice").replaceChildren(...present(children));
  byId("notice").hidden = present(children).length === 0;
}

function show(snapshot: Snapshot): void {
  latest = snapshot;
  document.title = `${snapshot.title} – CalcPy`;
  byId("title").textContent = snapshot.title;
  notify(snapshot.locked);
  list.update(snapshot);
  showActivity();
  scripts.update(isReadOnly() ? [] : (snapshot.scripts ?? []));
  void variables.update(snapshot.runs);
  grid?.update(snapshot.runs);
}

function showActivity(): void {
  const failed = latest?.order.filter((id) => list.entry(id)?.state === "error") ?? [];
  const [first] = failed;
  const toFailed = first && button(`${failed.length} failed`, "Show the first", () => list.show(first), "link failed");
  byId("activity").replaceChildren(...present([isConnected && latest?.isRunning ? "Running…" : toFailed]));
  for (const id of ["add-cell", "add-module"]) byId<HTMLButtonElement>(id).disabled = isReadOnly();
  for (const id of ["stop", "restart"]) byId<HTMLButtonElement>(id).disabled = !isConnected;
}

function disconnected(cause: Disconnected): void {
  isConnected = false;
  list.refresh();
  showActivity();
  document.body.classList.add("disconnected");
  const { unsaved } = list;
  const text = unsaved.map(({ label, text }) => `# %% ${label}\n${text}\n`).join("\n");
  notify(
    cause instanceof KeyRefused && !latest ? NO_KEY : LOST,
    text && (isAllKept() ? "Your unsaved text will be there. " : "Your latest typing is only here. "),
    text && button("Download unsaved text", "", () => download("unsaved.py", text)),
  );
}

async function follow(): Promise<void> {
  await ask("visit", {});
  for (;;) show(await ask("snapshot", { since: latest?.version ?? 0 }));
}

function showVariables(isShown: boolean): void {
  byId("variables").hidden = !isShown;
  byId("show-variables").ariaPressed = String(isShown);
  if (latest) void variables.update(latest.runs);
}

function switchTheme(): void {
  const { style } = document.documentElement;
  const isDark = style.colorScheme ? style.colorScheme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  style.colorScheme = isDark ? "light" : "dark";
}

const report = (error: Error) => (error instanceof Disconnected ? disconnected(error) : notify(error.message));

byId("add-cell").onclick = () => void list.addCell();
byId("add-module").onclick = () => list.addModule();
byId("stop").onclick = () => void ask("stop", {}).catch(report);
byId("restart").onclick = () => void ask("restart", {}).catch(report);
byId("show-variables").onclick = () => showVariables(Boolean(byId("variables").hidden));
byId("theme").onclick = switchTheme;
byId("search").oninput = () => list.search(byId<HTMLInputElement>("search").value);
// Nothing tells of an edit in a workbook whose Python does not run.
addEventListener("focus", () => isConnected && void ask("visit", {}).catch(report));
addEventListener("beforeunload", (event) => isAllKept() || event.preventDefault());
addEventListener("pagehide", () => {
  for (const { keeper } of list.unsaved) void keeper.flush();
});
showVariables(matchMedia(WIDE).matches);
follow().catch(report);
