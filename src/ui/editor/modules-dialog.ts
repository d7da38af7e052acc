import { STARTUP } from "../../cells/snippets.ts";
import { fileName, modulePath, storeFile } from "../../workbook/code-editing.ts";
import { fileTarget, type Target } from "../../workbook/editing/target.ts";
import type { Session } from "../../workbook/session.ts";
import { ask, Dialog, parentOf } from "../widgets.ts";

/** Python > Start-up Code and Modules. */
export async function showModules(session: Session, edit: (target: Target) => Promise<void>): Promise<Dialog> {
  const dialog = await Dialog.create(await parentOf(session), "Start-up Code and Modules", 28, 19);
  const paths = () => [
    STARTUP,
    ...Object.keys(session.snippets.modules)
      .sort()
      .map((name) => `modules/${name}.py`),
  ];
  const intro = await dialog.label("Cells see the names of the start-up code, and can import a module by its name.");
  const list = await dialog.list();
  const label = await dialog.add("FixedText", { Label: "~New module:" });
  const name = await dialog.add("Edit");
  const fill = () => list.setItems(paths().map(fileName), 0);
  const chosen = async () => {
    const typed = (await name.get<string>("Text")).trim();
    return typed ? modulePath(typed) : (paths()[await list.selectedIndex()] ?? STARTUP);
  };
  const open = async () => {
    const path = await chosen();
    await dialog.close();
    await edit(fileTarget(session, path));
  };
  const remove = async () => {
    const path = await chosen();
    if (await ask(await dialog.asParent(), `Delete ${fileName(path)}? This cannot be undone.`))
      await storeFile(session, path, undefined);
    await fill();
  };
  const buttons = [
    await dialog.button("~Edit", open, { DefaultButton: true }),
    await dialog.button("~Delete", remove),
    await dialog.button("~Close", () => dialog.close()),
  ];
  const { unit } = dialog;
  await fill();
  await dialog.layout((width, height) => [
    [intro, [unit / 2, unit / 2, width - unit, 2.5 * unit]],
    [list, [unit / 2, 3 * unit, width - unit, height - 8.5 * unit]],
    [label, [unit / 2, height - 4.6 * unit, 7 * unit, 1.3 * unit]],
    [name, [7.5 * unit, height - 5 * unit, width - 8 * unit, 2 * unit]],
    ...dialog.buttonRow(buttons, width, height),
  ]);
  await dialog.show();
  await name.focus();
  return dialog;
}
