/** Shorthands for the UNO idioms that every caller needs. */
import type * as uno from "libreoffice-unotypes";
import { Any } from "../urp/types.ts";
import type { UnoProxy } from "./proxy.ts";
import type { InterfaceName } from "./types.ts";

export type UnoObject = uno.uno_XInterface;
export type Context = uno.uno_XComponentContext;

export function get<T>(object: UnoObject, name: string): Promise<T> {
  return object.as("beans.XPropertySet").getPropertyValue(name) as Promise<T>;
}

export async function set(object: UnoObject, values: Record<string, unknown>): Promise<void> {
  const properties = object.as("beans.XPropertySet");
  for (const [name, value] of Object.entries(values)) await properties.setPropertyValue(name, value);
}

export function propertyValues(values: Record<string, unknown>): uno.beans_PropertyValue[] {
  return Object.entries(values).map(([Name, Value]) => ({ Name, Value, Handle: 0, State: 0 }));
}

export function toRecord(values: { Name: string; Value: unknown }[]): Record<string, unknown> {
  return Object.fromEntries(values.map(({ Name, Value }) => [Name, Value]));
}

/** `service` is named without `com.sun.star.`. */
export async function create<N extends InterfaceName>(
  context: Context,
  service: string,
  name: N,
  args?: unknown[],
): Promise<uno.Interfaces[N]> {
  const factory = await context.getServiceManager();
  const full = service.startsWith("org.") ? service : `com.sun.star.${service}`;
  const object = await (args
    ? factory.createInstanceWithArgumentsAndContext(full, args, context)
    : factory.createInstanceWithContext(full, context));
  if (!object) throw new Error(`LibreOffice has no service ${full}`);
  return object.as(name);
}

/** Creates an object that belongs to `owner`, such as a document's shape or a dialog's control model. */
export function createIn(owner: UnoObject, service: string): Promise<UnoObject> {
  return owner.as("lang.XMultiServiceFactory").createInstance(`com.sun.star.${service}`);
}

export async function singleton<N extends InterfaceName>(context: Context, path: string, name: N) {
  return ((await context.getValueByName(`/singletons/com.sun.star.${path}`)) as UnoObject).as(name);
}

export function byIndex(container: UnoObject, index: number): Promise<UnoObject> {
  return container.as("container.XIndexAccess").getByIndex(index) as Promise<UnoObject>;
}

export async function byName(container: UnoObject, name: string): Promise<UnoObject | undefined> {
  const names = container.as("container.XNameAccess");
  return (await names.hasByName(name)) ? (names.getByName(name) as Promise<UnoObject>) : undefined;
}

export async function items(container: UnoObject): Promise<UnoObject[]> {
  const found: UnoObject[] = [];
  const count = await container.as("container.XIndexAccess").getCount();
  for (let i = 0; i < count; i++) found.push(await byIndex(container, i));
  return found;
}

export async function enumerate(container: UnoObject): Promise<UnoObject[]> {
  return elementsOf(await container.as("container.XEnumerationAccess").createEnumeration());
}

export async function elementsOf(enumeration: UnoObject): Promise<UnoObject[]> {
  const found: UnoObject[] = [];
  const all = enumeration.as("container.XEnumeration");
  while (await all.hasMoreElements()) found.push((await all.nextElement()) as UnoObject);
  return found;
}

export function identity(object: UnoObject): string {
  return (object as unknown as UnoProxy).remote.objectId;
}

/** A node of LibreOffice's configuration, such as `/org.openoffice.Office.Common/Security/Scripting`. */
export async function configuration(context: Context, path: string, writable = false): Promise<UnoObject> {
  const provider = await singleton(context, "configuration.theDefaultProvider", "lang.XMultiServiceFactory");
  return provider.createInstanceWithArguments(
    `com.sun.star.configuration.Configuration${writable ? "Update" : ""}Access`,
    [new Any("com.sun.star.beans.NamedValue", { Name: "nodepath", Value: path })],
  );
}

export async function readStream(stream: uno.io_XInputStream, limit: number): Promise<Buffer> {
  const box: { value?: Uint8Array } = {};
  const chunks: Uint8Array[] = [];
  let size = 0;
  try {
    while ((await stream.readBytes(box, 1 << 20)) > 0 && box.value) {
      size += box.value.length;
      if (size > limit) throw new RangeError(`it is larger than ${limit.toLocaleString("en")} bytes`);
      chunks.push(box.value);
    }
  } finally {
    await stream.closeInput();
  }
  return Buffer.concat(chunks);
}

export function inputStream(context: Context, bytes: Uint8Array): Promise<uno.io_XInputStream> {
  return create(context, "io.SequenceInputStream", "io.XInputStream", [bytes]);
}
