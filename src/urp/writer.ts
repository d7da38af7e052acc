import { Any, RawDouble, TypeClass, type TypeLibrary, UnoType, X_INTERFACE } from "./types.ts";

const NO_CACHE = 0xffff;
const BLOCK_HEADER = 8;
const SMALL_BUFFER = 1 << 16;

/**
 * Encodes one message at a time. It keeps no cache, so a message that fails halfway is simply not sent.
 * A missing value or struct member is sent as its type's default.
 */
export class Writer {
  #bytes = Buffer.allocUnsafeSlow(SMALL_BUFFER);
  #view = new DataView(this.#bytes.buffer);
  #at = BLOCK_HEADER;

  constructor(
    private readonly library: TypeLibrary,
    private readonly toObjectId: (object: unknown, type: UnoType) => string,
  ) {}

  begin(): void {
    this.#at = BLOCK_HEADER;
  }

  /** The message written since `begin`, as a block of its own. */
  end(): Buffer {
    this.#view.setUint32(0, this.#at - BLOCK_HEADER);
    this.#view.setUint32(4, 1);
    const block = this.#bytes.subarray(0, this.#at);
    if (this.#bytes.length === SMALL_BUFFER) return Buffer.from(block);
    this.#use(Buffer.allocUnsafeSlow(SMALL_BUFFER));
    return block;
  }

  byte(value: number): void {
    const at = this.#advance(1);
    this.#view.setUint8(at, value);
  }

  short(value: number): void {
    const at = this.#advance(2);
    this.#view.setUint16(at, value);
  }

  type(type: UnoType): void {
    const named = type.typeClass > TypeClass.Any;
    this.byte(type.typeClass | (named ? 0x80 : 0));
    if (!named) return;
    this.short(NO_CACHE);
    this.#text(type.name, "utf8");
  }

  /** An object id or a thread id. */
  id(id: string): void {
    this.#text(id, "latin1");
    this.short(NO_CACHE);
  }

  value(type: UnoType, value: unknown): void {
    switch (type.typeClass) {
      case TypeClass.Void:
        break;
      case TypeClass.Any:
        this.#any(value);
        break;
      case TypeClass.String:
        this.#text((value ?? "") as string, "utf8");
        break;
      case TypeClass.Boolean:
        this.byte(value ? 1 : 0);
        break;
      case TypeClass.Char:
        this.short(((value ?? "\0") as string).charCodeAt(0));
        break;
      case TypeClass.Type:
        this.type(value instanceof UnoType ? value : this.library.get((value as { name: string })?.name ?? "void"));
        break;
      case TypeClass.Sequence:
        this.#sequence(type.element, (value ?? []) as unknown[]);
        break;
      case TypeClass.Interface:
        this.id(value === null || value === undefined ? "" : this.toObjectId(value, type));
        break;
      case TypeClass.Struct:
      case TypeClass.Exception:
        for (const [name, member] of type.members) this.value(member, (value as Record<string, unknown>)?.[name]);
        break;
      default:
        this.#number(type.typeClass, (value ?? 0) as number);
    }
  }

  #number(typeClass: TypeClass, value: number): void {
    const at = this.#advance(8);
    if (typeClass === TypeClass.Double) this.#double(at, value);
    else if (typeClass === TypeClass.Hyper || typeClass === TypeClass.UnsignedHyper) {
      this.#view.setBigUint64(at, BigInt.asUintN(64, BigInt(value)));
    } else {
      this.#at = at;
      if (typeClass === TypeClass.Byte) this.byte(value);
      else if (typeClass === TypeClass.Short || typeClass === TypeClass.UnsignedShort) this.short(value);
      else if (typeClass === TypeClass.Float) this.#view.setFloat32(this.#advance(4), value);
      else this.#view.setUint32(this.#advance(4), value);
    }
  }

  #double(at: number, value: number | RawDouble): void {
    if (typeof value === "number") this.#view.setFloat64(at, value);
    else {
      this.#view.setUint32(at, value.high);
      this.#view.setUint32(at + 4, value.low);
    }
  }

  #any(value: unknown): void {
    if (typeof value === "number" || value instanceof RawDouble) {
      const at = this.#advance(9);
      this.#view.setUint8(at, TypeClass.Double);
      this.#double(at + 1, value);
      return;
    }
    if (typeof value === "string") {
      this.byte(TypeClass.String);
      this.#text(value, "utf8");
      return;
    }
    const type = this.library.get(value instanceof Any ? value.type : naturalType(value));
    this.type(type);
    this.value(type, value instanceof Any ? value.value : value);
  }

  #sequence(element: UnoType, items: ArrayLike<unknown>): void {
    this.#length(items.length);
    if (element.typeClass === TypeClass.Byte) {
      const at = this.#advance(items.length);
      this.#bytes.set(items as Uint8Array, at);
    } else if (element.typeClass === TypeClass.Double) {
      const at = this.#advance(8 * items.length);
      for (let i = 0; i < items.length; i++) this.#double(at + 8 * i, (items[i] ?? 0) as number | RawDouble);
    } else for (let i = 0; i < items.length; i++) this.value(element, items[i]);
  }

  #length(length: number): void {
    this.byte(Math.min(length, 0xff));
    if (length >= 0xff) this.#number(TypeClass.UnsignedLong, length);
  }

  #text(text: string, encoding: "utf8" | "latin1"): void {
    const length = Buffer.byteLength(text, encoding);
    this.#length(length);
    const at = this.#advance(length);
    this.#bytes.write(text, at, encoding);
  }

  /** May replace the buffer: call it before reading `#bytes` or `#view`. */
  #advance(count: number): number {
    const start = this.#at;
    this.#at += count;
    if (this.#at > this.#bytes.length) {
      const larger = Buffer.allocUnsafeSlow(this.#at * 2);
      this.#bytes.copy(larger, 0, 0, start);
      this.#use(larger);
    }
    return start;
  }

  #use(bytes: Buffer<ArrayBuffer>): void {
    this.#bytes = bytes;
    this.#view = new DataView(bytes.buffer);
  }
}

function naturalType(value: unknown): string {
  if (value === undefined || value === null) return "void";
  if (typeof value === "boolean") return "boolean";
  if (typeof value === "bigint") return "hyper";
  if (value instanceof UnoType) return "type";
  if (value instanceof Uint8Array) return "[]byte";
  return Array.isArray(value) ? "[]any" : X_INTERFACE;
}
