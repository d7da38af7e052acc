/** The notebook page in Debian's Chromium. */
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { type Browser, chromium, type Page } from "playwright-core";
import { afterAll, afterEach, beforeAll, expect } from "vitest";
import { type Book, type CalcOptions, scratchFolder, useCalc } from "./calc.ts";

export function launchChromium(options = {}) {
  const folders = (process.env.PATH ?? "").split(delimiter);
  const executablePath = folders.map((folder) => join(folder, "chromium")).find((path) => existsSync(path));
  return chromium.launch({ executablePath, ...options });
}

/** An office whose browser only writes down what it is given, and a Chromium that goes there. */
export function useNotebook(options: CalcOptions = {}) {
  const folder = scratchFolder();
  const [program, given] = [join(folder, "browser"), join(folder, "given")];
  writeFileSync(program, `#!/bin/sh\necho "$*" > ${given}.part && mv ${given}.part ${given}\n`, { mode: 0o755 });
  const calc = useCalc({ ...options, env: { ...options.env, CALCPY_BROWSER: program } });
  let browser: Browser;
  let faults: string[] = [];
  beforeAll(async () => {
    browser = await launchChromium();
  });
  afterEach(async ({ task }) => {
    const [page] = browser.contexts().flatMap((context) => context.pages());
    if (page && task.result?.state === "fail")
      await shoot(page, `failed-${task.name.replace(/\W+/g, "-").slice(0, 30)}`);
    for (const context of browser.contexts()) await context.close();
    const seen = faults;
    faults = [];
    expect(seen).toEqual([]);
  });
  afterAll(() => browser.close());

  /** What Python > Notebook gives the browser. */
  async function launch(book: Book, command = () => book.dispatch("org.calcpy:notebook")) {
    rmSync(given, { force: true });
    await command();
    await expect.poll(() => existsSync(given), { interval: 5 }).toBe(true);
    return readFileSync(given, "utf8").trim();
  }

  async function newPage(context = {}) {
    const page = await (await browser.newContext({ viewport: { width: 1200, height: 900 }, ...context })).newPage();
    page.setDefaultTimeout(Number(process.env.CALCPY_TEST_PATIENCE_MS ?? 30_000));
    page.on("pageerror", (error) => faults.push(error.message));
    return page;
  }

  async function open(book: Book, context = {}) {
    const page = await newPage(context);
    await page.goto(await launch(book));
    await page.locator(".cm-editor").first().waitFor();
    return page;
  }
  return { calc, launch, newPage, open };
}

export async function shoot(page: Page, name: string) {
  mkdirSync("build/screenshots", { recursive: true });
  await page.screenshot({ path: `build/screenshots/${name}.png` });
}

/** `address` is on the first sheet, whatever that is called. */
export const entryAt = (page: Page, address: string) =>
  page.getByRole("region", { name: new RegExp(`(^|1\\.)${address}$`) });

export const textOf = async (entry) =>
  (await entry.locator(".cm-line:not(:has(.cm-placeholder))").allTextContents()).join("\n");

/** Puts the caret at the end. */
export async function typeIn(entry, text: string) {
  await entry.locator(".cm-content").click();
  await entry.page().keyboard.press("Control+End");
  await entry.page().keyboard.type(text);
}

/** Types, and waits until the page has been told that the engine keeps the whole text. */
export async function typeDraft(entry, text: string) {
  const kept: string[] = [];
  const note = (request) => request.url().endsWith("/keep") && kept.push(request.postData());
  entry.page().on("requestfinished", note);
  await typeIn(entry, text);
  await expect.poll(() => kept.join()).toContain(JSON.stringify(await textOf(entry)));
  entry.page().off("requestfinished", note);
}

/** In two tabs, neither of which hears of the other's text before it has its own. */
export async function typeAtOnce(first, second) {
  let release = () => {};
  const released = new Promise<void>((resolve) => (release = resolve));
  const kept: Promise<unknown>[] = [];
  for (const { entry, text } of [first, second]) {
    const page: Page = entry.page();
    await page.route(/api\/keep/, (route) => released.then(() => route.continue()));
    await typeIn(entry, text);
    const whole = JSON.stringify(await textOf(entry));
    kept.push(page.waitForResponse((response) => `${response.request().postData()}`.includes(whole)));
  }
  release();
  await Promise.all(kept);
}

export const shown = (locator) => expect.poll(() => locator.allInnerTexts().then((texts) => texts.join("\n")));
export const press = (scope, name) => scope.getByRole("button", { name, exact: true }).click();
export const labels = (page: Page) => page.locator(".entry:visible .address").allTextContents();
