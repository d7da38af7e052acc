import { examine, formatFindings } from "../../environments/doctor.ts";
import type { Host } from "../../sheet/document.ts";
import { configuration, get } from "../../uno/helpers.ts";
import { Dialog, type Parent } from "../widgets.ts";

export async function showDoctor(parent: Parent, host: Host): Promise<Dialog> {
  const dialog = await Dialog.create(parent, "CalcPy Doctor", 56, 20);
  const report = await dialog.textView("Looking…", true);
  const close = await dialog.button("~Close", () => dialog.close());
  const { unit } = dialog;
  await dialog.layout((width, height) => [
    [report, [unit / 2, unit / 2, width - unit, height - 3.5 * unit]],
    ...dialog.buttonRow([close], width, height),
  ]);
  await dialog.show();
  const version = await get<string>(
    await configuration(host.context, "/org.openoffice.Setup/Product"),
    "ooSetupVersionAboutBox",
  );
  void examine(host).then((findings) => {
    const text = formatFindings([...findings, { subject: "LibreOffice", text: version }]);
    host.later(async () => dialog.closed || report.set({ Text: text }));
  });
  return dialog;
}
