/** A real LibreOffice with the built extension installed, in a profile of its own. */
import {
  closeSync,
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  openSync,
  readdirSync,
  readFileSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { extname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { afterAll, afterEach, beforeAll, expect } from "vitest";
import { Office } from "../../src/cli/office.ts";
import { configure } from "../../src/cli/profile.ts";
import { errorName } from "../../src/sheet/ranges.ts";
import { byIndex, byName, create, get, items, propertyValues, set } from "../../src/uno/helpers.ts";
import { implement } from "../../src/uno/local.ts";
import { long } from "../../src/uno/types.ts";
import { descendants } from "./processes.ts";
import { Screen } from "./screen.ts";

const FILTERS = {
  ".ods": "calc8",
  ".ots": "calc8_template",
  ".fods": "OpenDocument Spreadsheet Flat XML",
  ".xlsx": "Calc MS Excel 2007 XML",
  ".xls": "MS Excel 97",
  ".pdf": "calc_pdf_Export",
  ".csv": "Text - txt - csv (StarCalc)",
};

export const LOCALE = process.env.CALCPY_TEST_LOCALE;

export const py = (code, ...args) => `=PY(${[`"${code.replaceAll('"', '""')}"`, ...args].join(";")})`;
export const pyObject = (code, ...args) => py(code, ...args).replace("PY", "PY.OBJECT");
export const url = (path) => pathToFileURL(path).href;

export function scratchFolder() {
  return mkdtempSync(join(process.env.CALCPY_TEST_FOLDER ?? tmpdir(), "case-"));
}

export interface CalcOptions {
  env?: Record<string, string | undefined>;
  visible?: boolean;
  withoutCalcPy?: boolean;
  /** Changes to files of the installed extension, by their names, for faults that nothing else brings about. */
  patches?: Record<string, (text: string) => string>;
  /** The user has seen no tip yet. */
  newcomer?: boolean;
  /** Configuration, as `{ "/path/Property": "<value>…" or a scalar }`. */
  settings?: Record<string, unknown>;
  wrapper?: string[];
}

export function makeProfile(folder, { withoutCalcPy, patches = {}, settings }: CalcOptions = {}) {
  const profile = join(folder, "profile");
  cpSync(join(process.env.CALCPY_TEST_FOLDER as string, "profile"), profile, {
    recursive: true,
    preserveTimestamps: true,
    filter: (path) => !(withoutCalcPy && /uno_packages|extensions/.test(path)),
  });
  for (const [name, patch] of Object.entries(patches)) {
    const installed = join(profile, "user", "uno_packages");
    const files = readdirSync(installed, { recursive: true, encoding: "utf8" });
    const path = join(installed, files.find((each) => each.endsWith(`/${name}`)) as string);
    const text = readFileSync(path, "utf8");
    expect(patch(text) === text, `the patch of ${name} changes nothing`).toBe(false);
    writeFileSync(path, patch(text));
  }
  const all = {
    "/org.openoffice.Office.Common/Misc/ShowTipOfTheDay": false,
    "/org.openoffice.Office.Common/Misc/FirstRun": false,
    "/org.openoffice.Setup/Product/ooSetupLastVersion": "99.0",
    ...(LOCALE && {
      "/org.openoffice.Setup/L10N/ooSetupSystemLocale": LOCALE,
      "/org.openoffice.Setup/L10N/ooLocale": LOCALE.slice(0, 2),
    }),
    ...(LOCALE && { "/org.openoffice.Office.Linguistic/General/UILocale": LOCALE.slice(0, 2) }),
    ...settings,
  };
  configure(profile, all);
  return profile;
}

export class Calc {
  office!: Office;
  screen!: Screen;
  folder!: string;
  profile!: string;
  books: Book[] = [];

  constructor(readonly options: CalcOptions = {}) {}

  async onMainThread<T>(work: () => Promise<T>): Promise<T> {
    const queue = await create(this.office.context, "awt.AsyncCallback", "awt.XRequestCallback");
    return new Promise((resolve, reject) => {
      const callback = implement(["awt.XCallback"], { notify: () => work().then(resolve, reject) });
      queue.addCallback(callback, undefined).catch(reject);
    });
  }

  get env() {
    return {
      CALCPY_HOME: join(this.folder, "home"),
      TMPDIR: join(this.folder, "tmp"),
      ...this.screen?.env,
      ...this.options.env,
    };
  }

  async start() {
    this.folder ??= scratchFolder();
    for (const name of ["home", "tmp"]) mkdirSync(join(this.folder, name), { recursive: true });
    if (!this.profile) {
      writeFileSync(join(this.folder, "home", "settings.json"), '{"version": 1, "externalEditor": "true"}');
      if (!this.options.newcomer) writeFileSync(join(this.folder, "home", "tips.json"), '{"seen": ["error"]}');
    }
    this.profile ??= makeProfile(this.folder, this.options);
    if (this.options.visible) this.screen ??= await Screen.start();
    const log = openSync(join(this.folder, "stderr"), "w");
    this.office = await Office.start({ ...this.options, profile: this.profile, env: this.env, log });
    closeSync(log);
    this.office.process.once("exit", (code) => {
      const printed = () => readFileSync(join(this.folder, "stderr"), "utf8").slice(-8000);
      if (code) console.error(`LibreOffice has ended with ${code}:\n${printed()}`);
    });
    return this;
  }

  async stop() {
    await this.closeAll();
    await this.office?.stop();
    this.screen?.stop();
  }

  async closeAll() {
    for (const book of [...this.books]) await book.close().catch(() => {});
    this.books = [];
  }

  path(name) {
    mkdirSync(join(this.folder, "files"), { recursive: true });
    return join(this.folder, "files", name);
  }

  async blank(cells = {}, options = {}) {
    const book = await this.open("private:factory/scalc", options);
    await book.fill(cells);
    return book;
  }

  async open(path, options = {}) {
    // LibreOffice's own notice about macros, for a file that stores code.
    const dismiss = setInterval(() => this.screen?.confirm("^Warn"), 300);
    // LibreOffice can deadlock when another thread makes a window.
    const model = await this.office
      .load(path.startsWith("/") ? url(path) : path, { OnMainThread: Boolean(this.screen), ...options })
      .finally(() => clearInterval(dismiss));
    if (!model) throw new Error(`${path} did not open`);
    const book = new Book(this, model);
    this.books.push(book);
    return book;
  }

  processes(pattern) {
    return descendants(this.office.process.pid, pattern);
  }

  get kernels() {
    return this.processes(/^[^\0]*python[^\0]*\0.*start_kernel/s);
  }

  get engines() {
    return this.processes(/engine\.cjs/);
  }

  /** Code that leaves a trace of each run, and a way to read the traces since the last reading. */
  tracer() {
    const file = join(scratchFolder(), "runs");
    let taken = 0;
    return {
      file,
      mark: (name) => `print('${name}', file=open('${file}', 'a'), flush=True)`,
      take() {
        const all = existsSync(file) ? readFileSync(file, "utf8").split("\n").slice(0, -1) : [];
        const fresh = all.slice(taken);
        taken = all.length;
        return fresh;
      },
    };
  }
}

/** One office for the tests of a file or a `describe`. Each test's documents are closed after it. */
export function useCalc(options: CalcOptions = {}) {
  const calc = new Calc(options);
  // Between tests: Calc would wait for a test that is blocked in pressing a key.
  const releases: (() => void)[] = [];
  beforeAll(async () => {
    const { bridge } = (await calc.start()).office;
    const later = bridge.onMainThread;
    bridge.onMainThread = (task) => releases.push(() => later?.(task));
  });
  afterEach(async ({ task }) => {
    if (task.result?.state === "fail") calc.screen?.shoot(`failed-${task.name.replace(/\W+/g, "-").slice(0, 30)}`);
    await calc.closeAll();
    for (const release of releases.splice(0)) release();
  });
  afterAll(() => calc.stop());
  return calc;
}

/** Addresses are on the first sheet unless they name one. */
export class Book {
  constructor(
    readonly calc: Calc,
    public model: any,
  ) {}

  sheets() {
    return this.model.as("sheet.XSpreadsheetDocument").getSheets();
  }

  async sheet(name: string | number = 0): Promise<any> {
    return typeof name === "number" ? byIndex(await this.sheets(), name) : byName(await this.sheets(), name);
  }

  async addSheet(name, index = 100) {
    await (await this.sheets()).insertNewByName(name, index);
  }

  /** Calc takes no lock for this, so from another thread it can crash, with or without CalcPy. */
  async importSheet(source: Book, name, index) {
    const sheets = (await this.sheets()).as("sheet.XSpreadsheets2");
    await this.calc.onMainThread(() => sheets.importSheet(source.model.as("sheet.XSpreadsheetDocument"), name, index));
  }

  async range(address): Promise<any> {
    const [, sheet, cells] = /^(?:(.*)\.)?([^.]*)$/.exec(address) as string[];
    return (await this.sheet(sheet ?? 0)).as("table.XCellRange").getCellRangeByName(cells);
  }

  async address(address) {
    return (await this.range(address)).as("sheet.XCellRangeAddressable").getRangeAddress();
  }

  /** A number, a formula or a text for one cell; rows of them for a range. */
  async set(address, value) {
    const range = await this.range(address);
    if (Array.isArray(value)) {
      const formulas = value.flat().some((each) => String(each).startsWith("="));
      if (formulas) await range.as("sheet.XCellRangeFormula").setFormulaArray(value.map((row) => row.map(String)));
      else await range.as("sheet.XCellRangeData").setDataArray(value);
    } else if (typeof value === "number") await range.as("table.XCell").setValue(value);
    else if (value.startsWith("=")) await range.as("table.XCell").setFormula(value);
    else await range.as("text.XTextRange").setString(value);
  }

  async fill(cells) {
    for (const [address, value] of Object.entries(cells)) await this.set(address, value);
  }

  async setArray(address, formula) {
    await (await this.range(address)).as("sheet.XArrayFormulaRange").setArrayFormula(formula);
  }

  async clear(address) {
    await (await this.range(address)).as("sheet.XSheetOperation").clearContents(1 | 2 | 4 | 16);
  }

  /** An error is given as Calc shows it in English. */
  async value(address) {
    return (await this.rows(address))[0][0];
  }

  async values(...addresses) {
    const found: unknown[] = [];
    for (const address of addresses) found.push(...(await this.rows(address)).flat());
    return found;
  }

  async rows(address) {
    const range = await this.range(address);
    const rows = await range.as("sheet.XCellRangeData").getDataArray();
    for (const [r, row] of rows.entries()) {
      for (const c of row.keys())
        row[c] ??= errorName(await (await range.as("table.XCellRange").getCellByPosition(c, r)).getError());
    }
    return rows;
  }

  async text(address) {
    return (await this.range(address)).as("text.XTextRange").getString();
  }

  /** As the user typed it, but for a PY.AT. */
  async formula(address) {
    let formula = await this.formulaInFull(address);
    // From the inside out: a call may be another's argument.
    const split = /IFNA\((PY(?:\.CALL)?\((?:(?!IFNA\(PY).)*?);PY\.SPLIT\(\)\);PY\.TEXTS\(\)&""\)/s;
    while (split.test(formula)) formula = formula.replace(split, "$1)");
    return formula;
  }

  /** With CalcPy's functions spelled as users see them. */
  async formulaInFull(address) {
    const stored = await (await this.range(address)).as("table.XCell").getFormula();
    return stored.replace(/ORG\.CALCPY\.FUNCTIONS\.PY([A-Z]*)/g, (_, rest) => (rest ? `PY.${rest}` : "PY"));
  }

  /** What PY.ERROR says of a cell. */
  async error(address) {
    await this.set("ZZ1", `=PY.ERROR(${address.replace(/^(.*)\./, "$$'$1'.")})`);
    const message = await this.value("ZZ1");
    await this.clear("ZZ1");
    return message;
  }

  /** The area of the array formula at `address`. */
  async spill(address) {
    const range = await this.range(address);
    const cursor = await (await range.as("sheet.XSheetCellRange").getSpreadsheet()).createCursorByRange(range);
    await cursor.collapseToCurrentArray();
    return (await get<string>(cursor, "AbsoluteName")).replace(/^.*\.|\$/g, "");
  }

  async property(address, name): Promise<any> {
    return get(await this.range(address), name);
  }

  async format(address, code, language = "en", country = "US") {
    const formats = await this.model.as("util.XNumberFormatsSupplier").getNumberFormats();
    const locale = { Language: language, Country: country };
    const known = await formats.queryKey(code, locale, true);
    await set(await this.range(address), {
      NumberFormat: long(known >= 0 ? known : await formats.addNew(code, locale)),
    });
  }

  async name(name, content) {
    const names = (await get<any>(this.model, "NamedRanges")).as("sheet.XNamedRanges");
    if (await names.hasByName(name)) await (await names.getByName(name)).as("sheet.XNamedRange").setContent(content);
    else await names.addNewByName(name, content, { Sheet: 0, Column: 0, Row: 0 }, 0);
  }

  async table(name, address) {
    const ranges = (await get<any>(this.model, "DatabaseRanges")).as("sheet.XDatabaseRanges");
    await ranges.addNewByName(name, await this.address(address));
    await set(await ranges.getByName(name), { ContainsHeader: true });
  }

  async allRows(sheet: string | number = 0) {
    return (await this.sheet(sheet)).as("table.XColumnRowRange").getRows();
  }

  async fillDown(address) {
    await (await this.range(address)).as("sheet.XCellSeries").fillAuto(0, 1);
  }

  async move(from, to, how = "moveRange") {
    const { Sheet, StartColumn, StartRow } = await this.address(to);
    const movement = (await this.sheet()).as("sheet.XCellRangeMovement");
    await movement[how]({ Sheet, Column: StartColumn, Row: StartRow }, await this.address(from));
  }

  copy(from, to) {
    return this.move(from, to, "copyRange");
  }

  async pictures(sheet: string | number = 0): Promise<any[]> {
    return items(await (await this.sheet(sheet)).as("drawing.XDrawPageSupplier").getDrawPage());
  }

  undoManager() {
    return this.model.as("document.XUndoManagerSupplier").getUndoManager();
  }

  async undo() {
    await (await this.undoManager()).undo();
  }

  async redo() {
    await (await this.undoManager()).redo();
  }

  recalculate() {
    return this.model.as("sheet.XCalculatable").calculateAll();
  }

  isModified() {
    return this.model.as("util.XModifiable").isModified();
  }

  controller() {
    return this.model.as("frame.XModel").getCurrentController();
  }

  async select(address) {
    await (await this.controller()).as("view.XSelectionSupplier").select(await this.range(address));
  }

  async selection() {
    return (await get<string>(await this.model.as("frame.XModel").getCurrentSelection(), "AbsoluteName")).replaceAll(
      "$",
      "",
    );
  }

  /** Returns once the grid takes keys, with the cursor on `address`. */
  async focus(address = "A1") {
    await this.calc.screen.focus("LibreOffice Calc");
    await (await (await (await this.controller()).getFrame()).getComponentWindow()).setFocus();
    await this.select("C5");
    await expect
      .poll(() => {
        this.calc.screen.keys("ctrl+Home");
        return this.selection();
      })
      .toMatch(/\.A1$/);
    await expect
      .poll(async () => this.calc.screen.keys("Right") ?? this.selection(), { interval: 500 })
      .toMatch(/\.[B-Z]1$/);
    await (await create(this.calc.office.context, "awt.Toolkit", "awt.XToolkitExperimental")).processEventsToIdle();
    await this.goTo(address);
  }

  goTo(address) {
    return this.dispatch(".uno:GoToCell", { ToPoint: address });
  }

  /** The ids of CalcPy's infobars. */
  async infobars() {
    const provider = (await this.controller()).as("frame.XInfobarProvider");
    const shown: string[] = [];
    for (const id of ["trust", "folder", "unfinished", "packages", "import", "tip", "format", "warnings"])
      if (await provider.hasInfobar(`calcpy-${id}`)) shown.push(id);
    return shown;
  }

  /** Stores code as the editor does, through the external editor's file. Needs no display. */
  async store(address, code) {
    const editedFiles = () =>
      readdirSync(this.calc.env.TMPDIR, { recursive: true, encoding: "utf8" })
        .filter((name) => /^calcpy-edit.*\.py$/.test(name))
        .map((name) => join(this.calc.env.TMPDIR, name));
    const before = new Set(editedFiles());
    await this.goTo(address);
    const old = await this.formula(address);
    await this.dispatch("org.calcpy:edit-outside");
    const [file] = editedFiles().filter((each) => !before.has(each));
    writeFileSync(file, code);
    await expect.poll(() => this.formula(address)).not.toBe(old);
    return file;
  }

  async dispatch(command, args = {}) {
    const helper = await create(this.calc.office.context, "frame.DispatchHelper", "frame.XDispatchHelper");
    const frame = await (await this.controller()).getFrame();
    const execute = () => helper.executeDispatch(frame, command, "", 0, propertyValues(args));
    if (!this.calc.screen || !command.startsWith("org.calcpy:")) return void (await execute());
    // As from a menu: a window that another thread makes can deadlock with the main thread.
    await this.calc.onMainThread(execute);
  }

  async saveAs(name, options = {}, how = "storeAsURL") {
    const path = name.startsWith("/") ? name : this.calc.path(name);
    await this.model
      .as("frame.XStorable")
      [how](url(path), propertyValues({ FilterName: FILTERS[extname(name)], ...options }));
    return path;
  }

  saveCopy(name, options = {}) {
    return this.saveAs(name, options, "storeToURL");
  }

  save() {
    return this.model.as("frame.XStorable").store();
  }

  async close() {
    this.calc.books = this.calc.books.filter((book) => book !== this);
    await this.model.as("util.XCloseable").close(true);
  }

  async reopen(name = "reopened.ods", options = {}) {
    const path = await this.saveAs(name, options.Password ? options : {});
    await this.close();
    return this.calc.open(path, options);
  }
}
