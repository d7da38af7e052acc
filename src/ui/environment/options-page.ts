/** Tools > Options > CalcPy. Its controls are in `addin/options.xdl`. */
import type { awt_XWindow } from "libreoffice-unotypes";
import { saveSettings, storedSettings } from "../../platform/settings.ts";
import { get, set } from "../../uno/helpers.ts";
import { short } from "../../uno/types.ts";

const PROPERTIES: Record<string, string> = { number: "Value", boolean: "State" };

export async function optionsEvent(page: awt_XWindow, event: string): Promise<void> {
  const model = async (name: string) => (await page.as("awt.XControlContainer").getControl(name)).getModel();
  const stored = Object.entries(storedSettings());
  const property = (value: unknown) => PROPERTIES[typeof value] ?? "Text";
  if (event !== "ok") {
    for (const [name, value] of stored)
      await set(await model(name), { [property(value)]: typeof value === "boolean" ? short(Number(value)) : value });
    return;
  }
  const changes: Record<string, unknown> = {};
  for (const [name, old] of stored) {
    const value = (await get<string | number | undefined>(await model(name), property(old))) ?? old;
    changes[name] = typeof value === "string" ? value.trim() : typeof old === "boolean" ? Boolean(value) : value;
  }
  saveSettings(changes);
}
