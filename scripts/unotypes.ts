/** Generates `libreoffice-unotypes`: TypeScript types, constants and wire descriptions of every UNO type. */
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { findOffice } from "../src/cli/find-office.ts";
import { splitGeneric, type TypeDescription } from "../src/urp/types.ts";
import { type Entity, type Operation, parseIdl } from "./idl-parser.ts";

const X_INTERFACE = "com.sun.star.uno.XInterface";
const NUMBERS = ["byte", "short", "unsigned short", "long", "unsigned long", "float", "double"];
const SIMPLE: Record<string, string> = {
  ...Object.fromEntries(NUMBERS.map((name) => [name, "number"])),
  void: "void",
  boolean: "boolean",
  hyper: "bigint",
  "unsigned hyper": "bigint",
  char: "string",
  string: "string",
  type: "{ readonly name: string }",
  any: "unknown",
  "[]byte": "Uint8Array",
};

/** Compiles `idl/` to the type library `rdb`, and generates the package in `folder` from it and LibreOffice's own. */
export function generateUnoTypes(idl: string, rdb: string, folder: string): void {
  const { program, resources } = findOffice();
  const sdk = process.env.OO_SDK_HOME ?? join(program, "..", "sdk");
  if (!existsSync(join(sdk, "bin"))) {
    throw new Error(
      "Building needs the LibreOffice SDK (Debian: libreoffice-dev). Set OO_SDK_HOME if it is elsewhere.",
    );
  }
  const tool = (name: string, ...args: string[]) =>
    execFileSync(join(sdk, "bin", name), args, { encoding: "utf8", maxBuffer: 1 << 26 });
  const office = existsSync(join(program, "types", "offapi.rdb")) ? program : resources;
  const libraries = [join(office, "types.rdb"), join(office, "types", "offapi.rdb")];
  if (!existsSync(libraries[0] ?? "")) libraries[0] = join(resources, "ure", "share", "misc", "types.rdb");
  mkdirSync(folder, { recursive: true });
  tool("unoidl-write", ...libraries, idl, rdb);
  libraries.push(rdb);
  const entities = new Map<string, Entity>();
  for (let last = 1; last <= libraries.length; last++) {
    parseIdl(tool("unoidl-read", ...libraries.slice(0, last)), entities);
  }
  writeFileSync(join(folder, "index.ts"), render(entities));
}

function render(entities: Map<string, Entity>): string {
  const resolve = (type: string): string =>
    type.replace(/\w+(\.\w+)+/g, (name) => {
      const entity = entities.get(name);
      return entity?.kind === "typedef" ? resolve(entity.type) : name;
    });
  const short = (name: string) => name.replace(/^com\.sun\.star\./, "");
  const identifier = (name: string) => short(name).replaceAll(".", "_");
  const typescript = (declared: string): string => {
    const type = resolve(declared);
    if (SIMPLE[type]) return SIMPLE[type];
    if (type.startsWith("[]")) return `${typescript(type.slice(2))}[]`;
    const [name, generics] = splitGeneric(type);
    if (entities.get(name)?.kind === "enum") return "number";
    return identifier(name) + (generics.length ? `<${generics.map(typescript).join(", ")}>` : "");
  };
  const signature = ({ name, type, parameters }: Operation): string => {
    const list = parameters.map((parameter) => {
      const nullable = entities.get(resolve(parameter.type))?.kind === "interface" ? " | null" : "";
      const value = typescript(parameter.type) + nullable;
      return `_${parameter.name}: ${parameter.mode === "in" ? value : `{ value?: ${value} }`}`;
    });
    return `${name}(${list.join(", ")}): Promise<${typescript(type)}>;`;
  };
  const operationsOf = (name: string, seen = new Set([X_INTERFACE])): Operation[] => {
    const entity = entities.get(name);
    if (seen.has(name) || entity?.kind !== "interface") return [];
    seen.add(name);
    return [...entity.bases.flatMap((base) => operationsOf(resolve(base), seen)), ...entity.operations];
  };

  const lines = [
    "// Generated from LibreOffice's type library. Names are given without `com.sun.star.`.",
    "export interface uno_XInterface {",
    "  as<N extends keyof Interfaces>(name: N): Interfaces[N];",
    "  query<N extends keyof Interfaces>(name: N): Promise<Interfaces[N] | undefined>;",
    "}",
  ];
  const interfaces: string[] = [];
  const structs: string[] = [];
  const wire: string[] = [];
  const describe = (name: string, description: TypeDescription) => wire.push(`${name}=${JSON.stringify(description)}`);
  for (const [name, entity] of entities) {
    const id = identifier(name);
    if (entity.kind === "interface") {
      interfaces.push(`  "${short(name)}": ${id};`);
      describe(name, {
        kind: "interface",
        bases: entity.bases.map(resolve),
        methods: entity.operations.map(({ name, type, parameters }) => [
          name,
          resolve(type),
          ...parameters.map(({ mode, type }) => (mode === "in" ? "" : `${mode}:`) + resolve(type)),
        ]),
      });
      if (name === X_INTERFACE) continue;
      lines.push(`export interface ${id} extends uno_XInterface { ${operationsOf(name).map(signature).join(" ")} }`);
    } else if (entity.kind === "struct" || entity.kind === "exception") {
      const { kind, base, generics, members } = entity;
      describe(name, { kind, base, generics, members: members.map(({ name, type }) => [name, resolve(type)]) });
      const head =
        id + (generics.length ? `<${generics.join(", ")}>` : "") + (base ? ` extends ${identifier(base)}` : "");
      lines.push(`export interface ${head} { ${members.map((m) => `${m.name}: ${typescript(m.type)};`).join(" ")} }`);
      if (!generics.length) structs.push(`  "${short(name)}": ${id};`);
    } else if (entity.kind === "enum" || entity.kind === "constants") {
      if (entity.kind === "enum") describe(name, { kind: "enum" });
      const values = entity.values.map(([key, value]) => `${key}: ${value.toLowerCase()}`);
      lines.push(`export const ${id} = { ${values.join(", ")} } as const;`);
    }
  }
  lines.push("export interface Interfaces {", ...interfaces, "}", "export interface Structs {", ...structs, "}");
  lines.push("/** One `name=JSON` line for each type, so that only the types in use are ever parsed. */");
  lines.push(`export const wireDescriptions: string = ${JSON.stringify(`${wire.sort().join("\n")}\n`)};`);
  return `${lines.join("\n")}\n`;
}
