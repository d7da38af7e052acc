/** A virtual display with a window manager, real keys and real clicks. */
import { execFileSync, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdirSync } from "node:fs";
import { expect } from "vitest";

export class Screen {
  private constructor(
    readonly env: Record<string, string>,
    private readonly processes: ReturnType<typeof spawn>[],
  ) {}

  static async start() {
    const server = spawn("Xvfb", ["-displayfd", "1", "-screen", "0", "1400x900x24", "-nolisten", "tcp"], {
      stdio: ["ignore", "pipe", "ignore"],
    });
    const [number] = await once(server.stdout, "data");
    // Under GTK, an API call that asks the clipboard from another thread can wait for ever, with or without CalcPy.
    const env = { DISPLAY: `:${String(number).trim()}`, SAL_USE_VCLPLUGIN: "gen", NO_AT_BRIDGE: "1" };
    const manager = spawn("openbox", [], { env: { ...process.env, ...env }, stdio: "ignore" });
    return new Screen(env, [manager, server]);
  }

  stop() {
    for (const each of this.processes) each.kill();
  }

  run(program, ...args) {
    const env = { ...process.env, ...this.env };
    return execFileSync(program, args.map(String), {
      env,
      encoding: "utf8",
      stdio: ["ignore", "pipe", "ignore"],
    }).trim();
  }

  keys(...names) {
    // Newer versions of xdotool add Alt to a function key that is given by name.
    const keys = names.map((name) => name.replace(/F2$/, "68"));
    this.run("xdotool", "key", "--delay", "40", ...keys);
  }

  type(text) {
    for (const [i, line] of text.split("\n").entries()) {
      if (i > 0) this.keys("Return");
      if (line) this.run("xdotool", "type", "--delay", "25", "--", line);
    }
  }

  /** For text that a busy program may get wrong as keys: xdotool maps a key to "é" only for a moment. */
  paste(text) {
    const env = { ...process.env, ...this.env };
    execFileSync("xclip", ["-selection", "clipboard"], { env, input: text, stdio: ["pipe", "ignore", "ignore"] });
    this.keys("ctrl+v");
  }

  click(x, y, button = 1, times = 1) {
    this.run("xdotool", "mousemove", Math.round(x), Math.round(y), "click", "--repeat", times, "--delay", 60, button);
  }

  /** Held for a moment, as by a person. After an instant click, a button of LibreOffice's now and then stays down. */
  press(x, y) {
    this.run("xdotool", "mousemove", Math.round(x), Math.round(y), "mousedown", 1, "sleep", 0.05, "mouseup", 1);
  }

  /** The ids of the visible windows whose title matches. */
  windows(title) {
    try {
      return this.run("xdotool", "search", "--onlyvisible", "--name", title).split("\n");
    } catch {
      return [];
    }
  }

  activeTitle() {
    try {
      return this.run("xdotool", "getactivewindow", "getwindowname");
    } catch {
      return "";
    }
  }

  /** Presses Return in such a window, if there is one. It may have come up behind another. */
  confirm(title) {
    const [id] = this.windows(title);
    if (id && this.activeTitle().match(title)) this.keys("Return");
    else if (id) spawnSync("xdotool", ["windowactivate", id], { env: { ...process.env, ...this.env } });
  }

  async focus(title) {
    await expect.poll(() => this.windows(title).length).toBeGreaterThan(0);
    await expect
      .poll(() => {
        this.run("xdotool", "windowactivate", this.windows(title).at(-1));
        return this.activeTitle();
      })
      .toMatch(new RegExp(title));
  }

  /** For a person to look at, in `build/screenshots/`. */
  shoot(name) {
    mkdirSync("build/screenshots", { recursive: true });
    this.run("import", "-window", "root", `build/screenshots/${name}.png`);
  }
}
