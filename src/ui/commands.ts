/** The commands. This table feeds the Python menu, the context menu, the toolbar and the shortcut. */

export const PROTOCOL = "org.calcpy:";

export interface MenuEntry {
  command: string;
  /** `~` comes before the letter that selects it. */
  label: string;
  inContextMenu?: boolean;
  /** A separator comes before it. */
  startsGroup?: boolean;
}

export const MENU = [
  { command: "edit", label: "~Edit Python Cell…", inContextMenu: true },
  { command: "notebook", label: "Note~book", inContextMenu: true },
  { command: "edit-outside", label: "Edit in E~xternal Editor", inContextMenu: true },
  { command: "expand", label: "Ex~pand", inContextMenu: true, startsGroup: true },
  { command: "collapse", label: "~Collapse", inContextMenu: true },
  { command: "freeze", label: "~Freeze as Values", inContextMenu: true },
  { command: "delete", label: "~Delete Python Cell", inContextMenu: true },
  { command: "script", label: "Run Scr~ipt…", startsGroup: true },
  { command: "button", label: "Insert Button…" },
  { command: "stop", label: "~Stop", inContextMenu: true, startsGroup: true },
  { command: "pause-live", label: "Pause Live Cells" },
  { command: "rerun", label: "Run Cell A~gain", inContextMenu: true },
  { command: "restart", label: "~Restart and Run All", inContextMenu: true },
  { command: "panel", label: "Show Pa~nel", inContextMenu: true, startsGroup: true },
  { command: "modules", label: "Start-up Code and ~Modules…", inContextMenu: true },
  { command: "environment", label: "Envir~onment…" },
  { command: "values", label: "Save a Cop~y as Values…", startsGroup: true },
  { command: "export", label: "Export for Exce~l…" },
  { command: "jupyter", label: "Export as ~Jupyter Notebook…" },
  { command: "convert", label: "Convert Other ~Add-ins' Cells" },
  { command: "review", label: "Re~view Code…", startsGroup: true },
  { command: "approvals", label: "Trus~ted Files…" },
  { command: "trust-folder", label: "Tr~ust This Folder…" },
  { command: "help", label: "~Help", inContextMenu: true, startsGroup: true },
  { command: "doctor", label: "Doctor's Report" },
] as const satisfies MenuEntry[];

export const TOOLBAR: [Command, label: string][] = [
  ["edit", "Edit Python Cell"],
  ["notebook", "Notebook"],
  ["stop", "Stop"],
  ["restart", "Run All"],
];

/** Besides the menu's, those of infobars' buttons. */
export type Command =
  | (typeof MENU)[number]["command"]
  | "trust"
  | "confine"
  | "tidy"
  | "install"
  | "match"
  | "notebook-address"
  | "failure";
