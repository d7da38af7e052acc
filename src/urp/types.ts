/** UNO's type system, as far as the wire needs it. */

/** The numbers are those of `com.sun.star.uno.TypeClass`, which URP sends. */
export enum TypeClass {
  Void = 0,
  Char = 1,
  Boolean = 2,
  Byte = 3,
  Short = 4,
  UnsignedShort = 5,
  Long = 6,
  UnsignedLong = 7,
  Hyper = 8,
  UnsignedHyper = 9,
  Float = 10,
  Double = 11,
  String = 12,
  Type = 13,
  Any = 14,
  Enum = 15,
  Struct = 17,
  Exception = 19,
  Sequence = 20,
  Interface = 22,
}

/** A method is `[name, returned type, …parameter types]`; `out:` or `inout:` may precede a parameter's type. */
export type TypeDescription =
  | { kind: "enum" }
  | { kind: "struct" | "exception"; base?: string; generics: string[]; members: [string, string][] }
  | { kind: "interface"; bases: string[]; methods: string[][] };

export interface Method {
  id: number;
  name: string;
  returns: UnoType;
  parameters: { type: UnoType; sent: boolean; returned: boolean }[];
}

/** The peer broke the protocol. The connection cannot go on. */
export class ProtocolError extends Error {}

/** A value with the UNO type to send it as, where an `any` is expected. */
export class Any {
  constructor(
    readonly type: string,
    readonly value: unknown,
  ) {}
}

/** A double given by its bits, because JavaScript may change the payload of a NaN. */
export class RawDouble {
  constructor(
    readonly high: number,
    readonly low: number,
  ) {}
}

export const X_INTERFACE = "com.sun.star.uno.XInterface";

export const SIMPLE_NAMES = [
  ...["void", "char", "boolean", "byte", "short", "unsigned short", "long", "unsigned long"],
  ...["hyper", "unsigned hyper", "float", "double", "string", "type", "any"],
];

const CLASS_OF_KIND = {
  enum: TypeClass.Enum,
  struct: TypeClass.Struct,
  exception: TypeClass.Exception,
  interface: TypeClass.Interface,
};

/** `Pair<a,b<c,d>>` gives `Pair` and `[a, b<c,d>]`. */
export function splitGeneric(name: string): [string, string[]] {
  const open = name.indexOf("<");
  if (open < 0) return [name, []];
  const parts = [""];
  let depth = 0;
  for (const char of name.slice(open + 1, -1)) {
    depth += char === "<" ? 1 : char === ">" ? -1 : 0;
    if (char === "," && depth === 0) parts.push("");
    else parts[parts.length - 1] += char;
  }
  return [name.slice(0, open), parts];
}

/** Details are worked out on first use, so a type that a newer office merely names does no harm. */
export class UnoType {
  #element?: UnoType;
  #members?: [string, UnoType][];
  #ancestry?: string[];
  #methods?: Method[];

  constructor(
    readonly name: string,
    readonly typeClass: TypeClass,
    private readonly library: TypeLibrary,
  ) {}

  get element(): UnoType {
    this.#element ??= this.library.get(this.name.slice(2));
    return this.#element;
  }

  get members(): [string, UnoType][] {
    if (this.#members) return this.#members;
    const [name, actual] = splitGeneric(this.name);
    const description = this.library.describe(name);
    if (!description || !("members" in description)) throw new ProtocolError(`Unknown UNO struct ${this.name}`);
    this.#members = [...(description.base ? this.library.get(description.base).members : [])];
    for (const [member, type] of description.members) {
      this.#members.push([member, this.library.get(actual[description.generics.indexOf(type)] ?? type)]);
    }
    return this.#members;
  }

  /** This interface and all that it inherits, in the order that numbers their methods. */
  get ancestry(): string[] {
    if (this.#ancestry) return this.#ancestry;
    const description = this.library.describe(this.name);
    const bases = description?.kind === "interface" ? description.bases : [];
    this.#ancestry = [
      ...new Set([X_INTERFACE, ...bases.flatMap((base) => this.library.get(base).ancestry), this.name]),
    ];
    return this.#ancestry;
  }

  get methods(): Method[] {
    this.#methods ??= this.ancestry
      .map((name) => this.library.describe(name))
      .flatMap((description) => (description?.kind === "interface" ? description.methods : []))
      .map(([name = "", returns = "void", ...parameters], id) => ({
        id,
        name,
        returns: this.library.get(returns),
        parameters: parameters.map((text) => ({
          type: this.library.get(text.slice(text.indexOf(":") + 1)),
          sent: !text.startsWith("out:"),
          returned: text.includes("out:"),
        })),
      }));
    return this.#methods;
  }
}

export class TypeLibrary {
  readonly simple = SIMPLE_NAMES.map((name, typeClass) => new UnoType(name, typeClass, this));
  readonly #types = new Map(this.simple.map((type) => [type.name, type]));

  /** `descriptions` has a line `name=JSON` for each type, in sorted order. Every line ends with a line break. */
  constructor(private readonly descriptions: string) {}

  /** A binary search, because an index of all the types would take longer to make than a first cell needs. */
  describe(name: string): TypeDescription | undefined {
    const { descriptions } = this;
    const key = `${name}={`;
    for (let [low, high] = [0, descriptions.length]; low < high; ) {
      const start = descriptions.lastIndexOf("\n", ((low + high) >> 1) - 1) + 1;
      const end = descriptions.indexOf("\n", start);
      const line = descriptions.slice(start, end);
      if (line.startsWith(key)) return JSON.parse(line.slice(key.length - 1));
      if (line < key) low = end + 1;
      else high = start;
    }
    return undefined;
  }

  /** `announced` is the class that the peer gave, used when the name is new to us. */
  get(name: string, announced?: TypeClass): UnoType {
    let type = this.#types.get(name);
    if (!type) {
      const kind = name.startsWith("[]") ? undefined : this.describe(splitGeneric(name)[0])?.kind;
      const typeClass = name.startsWith("[]") ? TypeClass.Sequence : kind ? CLASS_OF_KIND[kind] : announced;
      if (typeClass === undefined) throw new ProtocolError(`Unknown UNO type ${name}`);
      type = new UnoType(name, typeClass, this);
      this.#types.set(name, type);
    }
    return type;
  }
}
