/** A file can bring toolbars, menus, shortcuts and buttons, and so give any command of Calc's under any label. */
import type { Document } from "../sheet/document.ts";
import { get, items, type UnoObject } from "../uno/helpers.ts";

/** Links that give no command, or only run one of the document's scripts. */
const HARMLESS_LINK = /^($|#|https?:|mailto:|org\.calcpy:)/;

export async function hasOwnMenusOrShortcuts({ model }: Document): Promise<boolean> {
  const own = await model.as("ui.XUIConfigurationManagerSupplier").getUIConfigurationManager();
  const shortcuts = await (await own.getShortCutManager()).as("ui.XAcceleratorConfiguration").getAllKeyEvents();
  const ANY_KIND = 0;
  return shortcuts.length > 0 || (await own.getUIElementsInfo(ANY_KIND)).length > 0;
}

/** Unlike a hyperlink, a form's button gives its command with no warning. */
export async function hasCommandButtons({ model }: Document): Promise<boolean> {
  for (const page of await items(await model.as("drawing.XDrawPagesSupplier").getDrawPages())) {
    const supplier = page.as("form.XFormsSupplier2");
    if ((await supplier.hasForms()) && (await givesCommand(await supplier.getForms()))) return true;
  }
  return false;
}

/** For a control, or a form with all that is in it. */
async function givesCommand(part: UnoObject): Promise<boolean> {
  if (!HARMLESS_LINK.test(await get<string>(part, "TargetURL").catch(() => ""))) return true;
  for (const inner of (await part.query("container.XIndexAccess")) ? await items(part) : [])
    if (await givesCommand(inner)) return true;
  return false;
}
