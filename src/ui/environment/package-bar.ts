/** The bar for a workbook that lacks packages, or has other versions of them than it needs. */

import { failureMessages } from "../../environments/needed-packages.ts";
import { describeDifferences } from "../../environments/version-record.ts";
import { packageBehind } from "../../kernel/packages.ts";
import type { Session } from "../../workbook/session.ts";
import type { Workbook } from "../../workbook/workbook.ts";
import type { Command } from "../commands.ts";
import { obstacle } from "./environment-questions.ts";

/** With no text, it removes the bar. */
export type ShowBar = (text?: string, buttons?: [string, Command][]) => Promise<void>;

export class PackageBar {
  /** What the bar offers to install. */
  names: string[] = [];
  /** What the bar is about, if it is shown. */
  #subject = "";
  #book?: Workbook;

  constructor(
    private readonly session: Session,
    private readonly show: ShowBar,
  ) {}

  get isShown(): boolean {
    return this.#subject !== "";
  }

  /** Whether a run may change what the bar should say. */
  get isFollowing(): boolean {
    const { environment, book } = this.session;
    return this.isShown || environment.remarks.size > 0 || (book !== this.#book && environment.statedText !== "");
  }

  /** A bar that the user has closed stays closed until it has something else to say. */
  async update(): Promise<void> {
    const { book, mode, environment } = this.session;
    if (!book) return;
    // Trusting a workbook that ran confined starts it over, and brings the buttons.
    if (book !== this.#book && this.#subject) this.#subject = "another run";
    this.#book = book;
    const failing = [...new Set(book.status.failures.flatMap((failure) => packageBehind(failure) ?? []))];
    const unmet = await environment.unmet();
    const isMissing = !unmet && failing.length > 0;
    const subject = unmet || failing.join() || (await this.#differences(book)) || this.#mistake;
    if (subject === this.#subject) return;
    this.#subject = subject;
    this.names = isMissing ? [...new Set([...failing, ...(await book.missingPackages())])] : [];
    if (!subject) return this.show();
    // Deleting the cell has to be noticed too.
    await book.watch();
    if (subject === this.#mistake) return this.show(subject, [["Environment…", "environment"]]);
    // Installing runs a package's code, which confined code has not been trusted with.
    if (!isMissing) return this.show(`${subject}.`, obstacle(this.session) ? [] : [["Match Versions…", "match"]]);
    const text = `This workbook needs packages that are not installed: ${this.names.join(", ")}.`;
    await this.show(text, mode === "trusted" ? [["Install…", "install"]] : []);
  }

  forget(): void {
    [this.names, this.#subject, this.#book] = [[], "", undefined];
  }

  get #mistake(): string {
    const { mistake } = this.session.environment;
    return mistake ? `This workbook's requirements are ignored. ${mistake}` : "";
  }

  /** For as long as a cell fails, and an environment could change that. */
  async #differences(book: Workbook): Promise<string> {
    const { environment } = this.session;
    const hasRemark = (message: string) => [...environment.remarks].some((remark) => message.includes(remark));
    if (environment.remarks.size === 0 || !failureMessages(book).some(hasRemark) || !(await environment.plan()))
      return "";
    return `A cell has failed. ${describeDifferences(environment.record, await environment.installed())}`;
  }
}
