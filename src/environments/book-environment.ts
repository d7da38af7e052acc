/** What one workbook says of its versions, and which Python its kernels therefore run in. */

import { canonicalName, packageBehind } from "../kernel/packages.ts";
import type { Kernel, Message } from "../notebook/protocol.ts";
import { addAdvice, CalcError, type Failure } from "../notebook/values.ts";
import type { Document } from "../sheet/document.ts";
import { readProperty, writeProperty } from "../sheet/file/properties.ts";
import { versionsIn } from "./environment.ts";
import { EXCEL_VERSIONS } from "./excel-versions.ts";
import { findPython, type Python } from "./find-python.ts";
import { isPinned, parseRequirements, satisfies, type Versions } from "./requirements.ts";
import {
  describeDifferences,
  describeUnmet,
  differing,
  formatRecord,
  matching,
  parseRecord,
  recordAfter,
  type VersionRecord,
} from "./version-record.ts";
import { type Environment, findEnvironment, isPresent, type Plan, pythonOf } from "./workbook-environments.ts";

const REQUIREMENTS = "CalcPy requirements";
const VERSIONS = "CalcPy versions";

/** The folders of the environments that kernels of this process have been started in. */
export const environmentsInUse = new Set<string>();

export class BookEnvironment {
  /** As the workbook has them. */
  statedText = "";
  requirements: string[] = [];
  /** Why what it states counts for nothing. */
  mistake?: string;
  record: VersionRecord = parseRecord("");
  /** The sentences on versions that have been added to failures' messages. */
  readonly remarks = new Set<string>();
  #own?: Promise<Environment | undefined>;
  #installed?: Promise<Versions>;

  constructor(private readonly document: Document) {}

  /** Before the first kernel, and before starting over. All kernels in between run in the same environment. */
  async load(): Promise<void> {
    this.statedText = await readProperty(this.document, REQUIREMENTS);
    this.record = parseRecord(await readProperty(this.document, VERSIONS));
    this.#own = this.#installed = this.mistake = undefined;
    this.requirements = [];
    this.remarks.clear();
    try {
      this.requirements = parseRequirements(this.statedText);
    } catch (error) {
      this.mistake = (error as Error).message;
    }
  }

  /** The environment that has been made for its requirements. Undefined if it runs in the usual Python. */
  async own(): Promise<Environment | undefined> {
    if (this.requirements.length === 0 || process.env.CALCPY_PYTHON) return undefined;
    this.#own ??= findEnvironment(this.requirements);
    const own = await this.#own;
    return own && isPresent(own) ? own : undefined;
  }

  /** For a kernel. Undefined for the usual one. */
  async python(): Promise<Python | undefined> {
    const own = await this.own();
    if (own) environmentsInUse.add(own.folder);
    return own && pythonOf(own);
  }

  /** None, if Python does not start. */
  installed(): Promise<Versions> {
    const look = async () => versionsIn((await this.python()) ?? (await findPython(this.document.host.officePython)));
    this.#installed ??= look().then(
      (found) => found ?? new Map(),
      () => new Map(),
    );
    return this.#installed;
  }

  /** A sentence on the requirements that the Python in use does not meet, if there are any. */
  async unmet(): Promise<string> {
    if (this.requirements.length === 0 || (await this.own())) return "";
    const installed = await this.installed();
    return installed.size > 0 ? describeUnmet(this.requirements, installed) : "";
  }

  /** The same kernel, whose failures say so when versions differ. */
  remarking(kernel: Kernel): Kernel {
    const receive = kernel.receive.bind(kernel);
    kernel.receive = (milliseconds) => receive(milliseconds).then((message) => this.#withRemark(message));
    return kernel;
  }

  #withRemark(message: Message | undefined): Message | undefined | Promise<Message> {
    const failure = message && "failure" in message ? message.failure : undefined;
    const saysNothing = this.record.versions.size + this.requirements.length === 0;
    if (!message || !failure || saysNothing || !mayComeFromVersions(failure)) return message;
    return this.#remarkOn(failure).then((remark) => {
      if (!remark) return message;
      addAdvice(failure, remark);
      this.remarks.add(remark);
      return message;
    });
  }

  async #remarkOn({ traceback }: Failure): Promise<string> {
    return (await this.unmet()) || describeDifferences(this.record, await this.installed(), traceback?.frames);
  }

  /** What to offer: its requirements if they are not met, or else the recorded versions. Undefined if that is no change. */
  async plan(): Promise<Plan | undefined> {
    const { record, requirements } = this;
    const installed = await this.installed();
    const series = record.versions.get("python");
    if (await this.unmet()) return { requirements, series, flexible: requirements.filter(isPinned).map(canonicalName) };
    const offer = matching(new Map([...record.versions, ...(record.fromExcel ? EXCEL_VERSIONS : [])]), requirements);
    const names = differing(record, installed);
    const isChange = (each: string) =>
      names.includes(canonicalName(each)) && !satisfies(installed.get(canonicalName(each)), each);
    return offer.requirements.some(isChange) ? { ...offer, series } : undefined;
  }

  /** They take effect when the workbook starts over. */
  async state(requirements: string[]): Promise<void> {
    if (requirements.join(" ") === this.statedText) return;
    this.statedText = requirements.join(" ");
    await writeProperty(this.document, REQUIREMENTS, this.statedText);
    // A document that is read-only refuses. It has the requirements for as long as it is open.
    await this.document.model
      .as("util.XModifiable")
      .setModified(true)
      .catch(() => {});
  }

  async setRecord(record: VersionRecord): Promise<void> {
    const text = formatRecord(record);
    this.record = parseRecord(text);
    await writeProperty(this.document, VERSIONS, formatRecord(this.record));
  }

  /** Before saving. */
  recordRun(used: Versions, hasFailed: boolean): Promise<void> {
    return this.setRecord(recordAfter(this.record, used, hasFailed));
  }
}

/** Not for a misspelt name or reference, nor for a package that is missing, which has advice of its own. */
function mayComeFromVersions(failure: Failure): boolean {
  return !failure.missingName && failure.code !== CalcError.Ref && !packageBehind(failure);
}
