/** The IDL and configuration that are made from the tables in `src/`. */

import { escapeXml } from "../src/sheet/file/xml.ts";
import { FUNCTIONS, SERVICE } from "../src/sheet/formulas/functions.ts";
import { MENU, PROTOCOL, TOOLBAR } from "../src/ui/commands.ts";

const node = (name: string, ...body: string[]) =>
  `<node oor:name="${escapeXml(name)}" oor:op="replace">\n${body.join("\n")}\n</node>`;
const group = (name: string, ...body: string[]) => `<node oor:name="${name}">\n${body.join("\n")}\n</node>`;
const prop = (name: string, value: string) => `<prop oor:name="${name}"><value>${escapeXml(value)}</value></prop>`;
const english = (name: string, value: string) => prop(name, value).replace("<value>", '<value xml:lang="en-US">');

function component(name: string, ...body: string[]): string {
  return `<?xml version="1.0" encoding="UTF-8"?>
<oor:component-data xmlns:oor="http://openoffice.org/2001/registry" oor:name="${name}" oor:package="org.openoffice.Office">
${body.join("\n")}
</oor:component-data>
`;
}

export function functionsIdl(): string {
  const types = { any: "any", range: "com::sun::star::table::XCellRange" };
  const methods = FUNCTIONS.map(({ method, takesDocument, parameters }) => {
    const list = parameters.map(({ name, type }) => `[in] ${types[type]} ${name}`);
    if (takesDocument) list.unshift("[in] com::sun::star::beans::XPropertySet document");
    const lines = list.map((each, i) => (i % 6 === 0 ? `\n        ${each}` : ` ${each}`));
    return `    any ${method}(${lines.join(",")});\n`;
  });
  return `// Generated from src/sheet/formulas/functions.ts by \`make oxt\`.
module org { module calcpy {

interface XFunctions {
${methods.join("")}};

}; };
`;
}

export function calcAddIns(): string {
  const functions = FUNCTIONS.map(({ method, name, description, parameters }) =>
    node(
      method,
      english("DisplayName", name),
      english("Description", description),
      prop("Category", "Add-In"),
      // On 7.4 this is also the name that setFormula accepts.
      english("CompatibilityName", name),
      group(
        "Parameters",
        ...parameters.map(({ name, label = name, description }) =>
          node(name, english("DisplayName", label), english("Description", description)),
        ),
      ),
    ),
  );
  return component("CalcAddIns", group("AddInInfo", node(SERVICE, group("AddInFunctions", ...functions))));
}

export function addons(): string {
  const CALC = prop("Context", "com.sun.star.sheet.SpreadsheetDocument");
  const items = MENU.flatMap((entry) => [
    ...("startsGroup" in entry ? [[prop("URL", "private:separator")]] : []),
    [prop("URL", PROTOCOL + entry.command), english("Title", entry.label), prop("Target", "_self"), CALC],
  ]).map((body, i) => node(`m${String(i).padStart(2, "0")}`, ...body));
  const menu = node("org.calcpy", english("Title", "Pytho~n"), CALC, group("Submenu", ...items));
  const buttons = TOOLBAR.map(([command, label], i) =>
    node(`b${i}`, prop("URL", PROTOCOL + command), english("Title", label), prop("Target", "_self"), CALC),
  );
  const images = TOOLBAR.map(([command]) => {
    const sizes = ["ImageSmallURL", "ImageBigURL"].map((size) => prop(size, `%origin%/../icons/${command}.svg`));
    return node(`org.calcpy.${command}`, prop("URL", PROTOCOL + command), group("UserDefinedImages", ...sizes));
  });
  const toolbar = group("OfficeToolBar", node("org.calcpy", ...buttons));
  return component("Addons", group("AddonUI", group("OfficeMenuBar", menu), toolbar, group("Images", ...images)));
}
