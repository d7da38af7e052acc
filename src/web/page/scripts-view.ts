/** A button for each script, and how the latest run from here went. Calc's own message may be behind the browser. */
import type { ScriptReport } from "../messages.ts";
import { ask } from "./api.ts";
import { button, element, present } from "./dom.ts";

export class ScriptsView {
  readonly #state = Object.assign(element("span"), { role: "status" });
  #names?: string;

  constructor(
    private readonly bar: HTMLElement,
    private readonly output: HTMLElement,
  ) {}

  update(names: string[]): void {
    this.bar.hidden = names.length === 0;
    if (this.bar.hidden) this.#show("");
    if (this.#names === names.join()) return;
    this.#names = names.join();
    const buttons = names.map((name) => button(`▶ ${name}`, "Run this script", () => this.#run(name)));
    this.bar.replaceChildren("Scripts", ...buttons, this.#state);
  }

  async #run(name: string): Promise<void> {
    this.#show(`${name} is running…`);
    const report: ScriptReport = await ask("runScript", { name }).catch((error: Error) => ({
      printed: "",
      problem: error.message,
    }));
    this.#show(`${name} ${report.problem ? "did not finish" : "has run"}.`, report);
  }

  #show(state: string, { printed, problem }: Partial<ScriptReport> = {}): void {
    const parts = present([
      printed && element("pre", "printed", printed),
      problem && element("pre", "traceback", problem),
    ]);
    const close = parts.length > 0 && button("Close", "Hide this output", () => this.#show(""), "link");
    this.#state.replaceChildren(...present([state && `${state} `, close]));
    this.output.replaceChildren(...parts);
    this.output.dataset.state = problem ? "error" : "done";
  }
}
