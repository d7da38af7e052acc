import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";

/** Sets LibreOffice's options in a profile that is not in use. Keys are `/path/Property`; values are written as XML. */
export function configure(profile: string, settings: Record<string, unknown>): void {
  const entries = Object.entries(settings).map(([path, value]) => {
    const [, node, name] = /(.*)\/(.*)/.exec(path) as string[];
    const text = Array.isArray(value) ? value.map((each) => `<it>${each}</it>`).join("") : value;
    return `<item oor:path="${node}"><prop oor:name="${name}" oor:op="fuse"><value>${text}</value></prop></item>`;
  });
  const file = join(profile, "user", "registrymodifications.xcu");
  writeFileSync(file, readFileSync(file, "utf8").replace("</oor:items>", `${entries.join("\n")}</oor:items>`));
}
