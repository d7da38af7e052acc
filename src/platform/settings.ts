import { readStore, updateStore } from "./store.ts";

export interface Settings {
  /** The Python that the user chose; empty for the automatic choice. */
  python: string;
  /** Seconds that one cell may run; 0 for no limit. */
  timeLimit: number;
  /** Megabytes that a kernel may use; 0 for no limit. */
  memoryLimit: number;
  /** Megabytes that a kernel may spend on earlier states of objects. */
  historyLimit: number;
  /** Whether a cell reruns when a file that it has read changes. */
  watchFiles: boolean;
  /** The program that edits .py files; empty for the system's text editor. */
  externalEditor: string;
}

const DEFAULTS: Settings = {
  python: "",
  timeLimit: 600,
  memoryLimit: 0,
  historyLimit: 2048,
  watchFiles: true,
  externalEditor: "",
};

export function storedSettings(): Settings {
  const stored = Object.entries(readStore<Settings>("settings"));
  const valid = stored.filter(([key, value]) => key in DEFAULTS && typeof value === typeof DEFAULTS[key as "python"]);
  return { ...DEFAULTS, ...Object.fromEntries(valid) };
}

/** The stored settings, overruled by the environment. */
export function settings(): Settings {
  const stored = storedSettings();
  const number = (text: string | undefined, otherwise: number) =>
    text && Number(text) >= 0 ? Number(text) : otherwise;
  return {
    ...stored,
    timeLimit: number(process.env.CALCPY_TIME_LIMIT, stored.timeLimit),
    memoryLimit: number(process.env.CALCPY_MEMORY_MB, stored.memoryLimit),
    historyLimit: number(process.env.CALCPY_HISTORY_MB, stored.historyLimit),
    watchFiles: number(process.env.CALCPY_WATCH_FILES, Number(stored.watchFiles)) > 0,
  };
}

/** For a kernel's environment. Earlier states may take a quarter of its memory at most. */
export function historyBytes(memoryLimit: number): string {
  return String(Math.round(Math.min(settings().historyLimit, memoryLimit / 4 || Infinity) * 2 ** 20));
}

export function saveSettings(changes: Partial<Settings>): void {
  updateStore("settings", changes);
}
