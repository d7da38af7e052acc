/** The folder `Scripts/calcpy/` of a document's package. */
import { embed_ElementModes, type embed_XStorage } from "libreoffice-unotypes";
import { get, readStream, set } from "../../uno/helpers.ts";
import type { Document } from "../document.ts";
import { LIMITS } from "../limits.ts";

/** The format's version is in the folder's media type. */
export const FORMAT_VERSION = 1;
const { READ, READWRITE, TRUNCATE } = embed_ElementModes;
const MAX_FILES = 20_000;
const MAX_TOTAL = 100 << 20;

export interface StoredCode<Contents = Buffer | Error> {
  version: number;
  /** Each file's bytes by its path in the folder, or why it could not be read. */
  files: Map<string, Contents>;
}

/** Never keep it: saving replaces it. */
export function rootStorage({ model }: Document): Promise<embed_XStorage | undefined> {
  return model
    .as("document.XStorageBasedDocument")
    .getDocumentStorage()
    .catch(() => undefined);
}

/** An open sub-storage would stop the document from being saved, so each is committed and closed at once. */
async function within<T>(
  parent: embed_XStorage,
  name: string,
  mode: number,
  use: (folder: embed_XStorage) => Promise<T>,
) {
  const folder = await parent.openStorageElement(name, mode);
  try {
    const result = await use(folder);
    if (mode !== READ) await folder.as("embed.XTransactedObject").commit();
    return result;
  } finally {
    await folder.dispose();
  }
}

/** Undefined if the document has no such folder. */
export async function readFolder(document: Document): Promise<StoredCode | undefined> {
  const root = await rootStorage(document);
  if (!root || !(await root.hasByName("Scripts")) || !(await root.isStorageElement("Scripts"))) return undefined;
  const files: StoredCode["files"] = new Map();
  let total = 0;
  const readAll = async (folder: embed_XStorage, prefix: string): Promise<void> => {
    for (const name of (await folder.getElementNames()).slice(0, MAX_FILES)) {
      if (await folder.isStorageElement(name)) {
        if (!prefix) await within(folder, name, READ, (inner) => readAll(inner, `${name}/`));
        continue;
      }
      const limit = total > MAX_TOTAL ? 0 : 4 * LIMITS.codeCharacters;
      const read = async () => readStream(await (await folder.openStreamElement(name, READ)).getInputStream(), limit);
      const contents = await read().catch((error: Error) => error);
      total += contents instanceof Error ? limit : contents.length;
      files.set(prefix + name, contents);
    }
  };
  return within(root, "Scripts", READ, async (scripts) => {
    if (!(await scripts.hasByName("calcpy")) || !(await scripts.isStorageElement("calcpy"))) return undefined;
    return within(scripts, "calcpy", READ, async (folder) => {
      await readAll(folder, "");
      return { files, version: Number(/version=(\d+)/.exec(await get(folder, "MediaType"))?.[1] ?? 1) };
    });
  });
}

/** Writes the files that have contents and removes the others. No empty folder is left. */
export async function changeFolder(
  document: Document,
  changes: Map<string, Buffer | undefined>,
  version: number,
): Promise<void> {
  const mediaType = `application/vnd.calcpy;version=${version}`;
  const root = await rootStorage(document);
  if (!root) throw new Error("the document has no storage");
  const change = async (
    parent: embed_XStorage,
    [name = "", ...below]: string[],
    files: typeof changes,
  ): Promise<void> => {
    const empty = await within(parent, name, READWRITE, async (folder) => {
      // A folder with no media type is not saved.
      if (name === "calcpy" || !(await get(folder, "MediaType"))) {
        await set(folder, { MediaType: name === "calcpy" ? mediaType : "application/binary" });
      }
      if (below.length > 0) await change(folder, below, files);
      else for (const [path, bytes] of files) await changeFile(folder, path, bytes);
      return (await folder.getElementNames()).length === 0;
    });
    if (empty) await parent.removeElement(name);
  };
  const changeFile = async (folder: embed_XStorage, path: string, bytes: Buffer | undefined): Promise<void> => {
    const [name = "", inner] = path.split("/");
    if (inner) return change(folder, [name], new Map([[inner, bytes]]));
    if (!bytes) return (await folder.hasByName(name)) ? folder.removeElement(name) : undefined;
    const stream = await folder.openStreamElement(name, READWRITE | TRUNCATE);
    await set(stream, { MediaType: "text/x-python", UseCommonStoragePasswordEncryption: true });
    const output = await stream.getOutputStream();
    await output.writeBytes(bytes);
    await output.closeOutput();
    await stream.as("lang.XComponent").dispose();
  };
  await change(root, ["Scripts", "calcpy"], changes);
}
