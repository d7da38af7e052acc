import { describe, expect, test } from "vitest";
import { decodeScript, encodeScript } from "../../src/interop/excel-file.ts";
import { decoder, encode } from "../../src/kernel/frames.ts";
import { FrameError } from "../../src/notebook/schemas.ts";
import { CellError, Kind } from "../../src/notebook/values.ts";
import { areaName, LAST_COLUMN, LAST_ROW, quoteSheet } from "../../src/sheet/area.ts";
import {
  callText,
  constantText,
  parseFormula,
  quote,
  replaceCall,
  shortNames,
} from "../../src/sheet/formulas/formula.ts";
import { parseReference } from "../../src/sheet/formulas/reference.ts";
import { seeded } from "../support/random.ts";

type Random = ReturnType<typeof seeded>;

/** A failure names its seed. */
function forSeeds(count: number, check: (random: Random) => void) {
  for (let seed = 1; seed <= count; seed++) {
    try {
      check(seeded(seed));
    } catch (error) {
      (error as Error).message += ` (seed ${seed})`;
      throw error;
    }
  }
}

const PIECES = [..."\"'[](){};,.:!$#@%&=\\ \nA1zé😀", "PY(", "IF(", "PY.AT(", "%P2%", "#All", "A1", "CHAR(10)"];
const several = <T>({ below }: Random, most: number, make: () => T) => Array.from({ length: below(most + 1) }, make);
const noise = (random: Random, most = 12) => several(random, most, () => random.pick(PIECES)).join("");

function thrownBy(action: () => unknown) {
  try {
    action();
  } catch (error) {
    return error;
  }
  return undefined;
}

function someArea({ below, pick }: Random) {
  const span = (last: number) => [0, 0].map(() => pick([0, last, below(30), below(last)])).sort((a, b) => a - b);
  const [[top, bottom], [left, right]] = [span(LAST_ROW), span(LAST_COLUMN)];
  return { top, left, bottom, right };
}

describe("the kernel's frames", () => {
  function someMessage(random: Random) {
    const { below, pick, next } = random;
    const [rows, columns] = [below(5), below(5)];
    const kinds = Uint8Array.from({ length: rows * columns }, () => below(Kind.Error + 1));
    const texts = [...kinds].filter((kind) => kind === Kind.Text).map(() => noise(random));
    const grid = { rows, columns, headerRows: below(rows + 1), kinds, numbers: Float64Array.from(kinds, next), texts };
    return pick<object>([
      { grid, output: noise(random) },
      { value: noise(random), kind: Kind.Text, bound: [[noise(random), below(9), true]] },
      { failure: { code: 519, message: noise(random) } },
      { ask: "call", name: "SUM", args: [{ grid }, { kind: Kind.Number, value: next() }, { grid }] },
      { ask: "xl", reference: noise(random), headers: false },
    ]);
  }
  const frame = (message: unknown) => Buffer.concat(encode(message, true));

  function decode(...chunks: Buffer[]) {
    const messages: unknown[] = [];
    const take = decoder((message) => messages.push(message));
    for (const chunk of chunks) take(chunk);
    return messages;
  }

  test("come back the same however the stream is cut", () => {
    forSeeds(500, (random) => {
      const messages = several(random, 4, () => someMessage(random));
      const stream = Buffer.concat(messages.map(frame));
      const chunks: Buffer[] = [];
      const most = random.pick([2, 9, 500]);
      for (let at = 0; at < stream.length; at += chunks[chunks.length - 1].length)
        chunks.push(stream.subarray(at, at + random.below(most)));
      expect(decode(...chunks)).toEqual(messages);
    });
  });

  test("give nothing until they are whole", () => {
    forSeeds(500, (random) => {
      const whole = frame(someMessage(random));
      expect(decode(whole.subarray(0, random.below(whole.length)))).toEqual([]);
    });
  });

  test("with damaged bytes or members throw only a FrameError", () => {
    const odd = [null, -1, 1.5, 2 ** 31, "", "Text", [], {}, [[]], true, { $: [0, 1e9] }, { $: [3, 1] }];
    let refused = 0;
    forSeeds(4000, (random) => {
      const { below, pick } = random;
      const [head, ...blobs] = encode(someMessage(random), true);
      let bytes = Buffer.concat([head, ...blobs]);
      if (below(2)) bytes[below(bytes.length)] = below(256);
      else {
        const json = JSON.parse(head.toString("utf8", 8), (_, value) => (below(8) ? value : pick(odd)));
        bytes = Buffer.concat([...encode(json, false), ...blobs]);
        head.copy(bytes, 4, 4, 8);
      }
      const error = thrownBy(() => decode(bytes));
      if (error === undefined) return;
      expect(error).toBeInstanceOf(FrameError);
      refused++;
    });
    expect(refused).toBeGreaterThan(1000);
  });

  test("that claim a huge size are refused or awaited, with nothing allocated", () => {
    const header = (...sizes: number[]) => Buffer.from(Uint32Array.from(sizes).buffer);
    expect(() => decode(header(2 ** 32 - 1, 0))).toThrow("too large");
    expect(() => decode(header(2, 2 ** 31))).toThrow("too large");
    const before = process.memoryUsage().arrayBuffers;
    expect(decode(header(300 << 20, 100 << 20), Buffer.from("{"))).toEqual([]);
    expect(process.memoryUsage().arrayBuffers - before).toBeLessThan(1 << 20);
    const nothing = new Uint8Array();
    for (const columns of [0, 2 ** 30]) {
      const grid = { rows: 2 ** 30, columns, headerRows: 0, kinds: nothing, numbers: nothing, texts: [] };
      expect(() => decode(frame({ grid }))).toThrow("sizes disagree");
    }
  });
});

describe("references", () => {
  test("come back from their names, on any sheet", () => {
    forSeeds(1000, (random) => {
      const [area, sheet] = [someArea(random), noise(random) || "Sheet1"];
      const text = random.pick(["", "$"]) + quoteSheet(sheet) + random.pick([".", "!"]);
      expect(parseReference(text + areaName({ ...area, sheet: 0 }))).toEqual({
        kind: "cells",
        sheet,
        area,
        spill: false,
      });
    });
  });

  test("name any column of a table", () => {
    forSeeds(1000, (random) => {
      const column = `${noise(random)}x`;
      const text = `Sales[[#Data],[${column.replace(/[[\]#'@]/g, "'$&")}]]`;
      expect(parseReference(text)).toEqual({ kind: "table", name: "Sales", parts: ["data"], columns: [column] });
    });
  });

  test("that are nonsense throw only a CellError, however long", () => {
    forSeeds(4000, (random) => {
      const text = random.pick(["", "T[", "'"]) + noise(random, 5).repeat(random.pick([1, 1, 150])) + noise(random, 2);
      const error = thrownBy(() => parseReference(text));
      if (error !== undefined) expect(error).toBeInstanceOf(CellError);
    });
  });
});

describe("formulas", () => {
  const someArgument = (random: Random) =>
    random.pick([
      quote(noise(random)),
      `$${quoteSheet(`${noise(random)} `)}.A1`,
      `SUM(1;${quote(noise(random))})`,
      "{1;2|3;4}",
      "Sales[a;b']c]",
      "Sales[[#Headers];[Amount]]",
    ]);

  test("keep code and arguments apart, whatever their text", () => {
    forSeeds(1000, (random) => {
      const [text, other] = [noise(random), noise(random)];
      const args = several(random, 3, () => someArgument(random));
      const call = { asObject: !random.below(2), code: quote(text), args, mark: random.pick([undefined, ["A1"]]) };
      const bare = !random.below(2);
      const formula = bare ? `=${callText(call)}` : `=IF(A1;${callText(call)};${quote(other)})`;
      const parsed = parseFormula(formula);
      expect(parsed).toMatchObject({ bare, conditional: !bare, calls: [{ ...call, text }] });
      expect(parseFormula(shortNames(formula)).calls).toMatchObject([{ ...call, text }]);
      const changed = replaceCall(formula, parsed.calls[0], { code: quote(other) });
      expect(parseFormula(changed).calls).toMatchObject([{ text: other, args }]);
      expect(constantText(text.split("\n").map(quote).join(" & CHAR(10)&"))).toBe(text);
    });
  });

  test("that are nonsense give only calls that are in them", () => {
    forSeeds(4000, (random) => {
      const text = `=${noise(random, 30)}`;
      for (const { start, end } of parseFormula(text).calls) expect(text.slice(start, end)).toMatch(/^PY\(.*[)}]$/s);
    });
  });

  test.each(["[", "(", '"', "'", "PY(", "a", " "])("with %j 100,000 times are read at once", (piece) => {
    const started = performance.now();
    expect(parseFormula(`=${piece.repeat(100_000)}`).calls).toEqual([]);
    expect(performance.now() - started).toBeLessThan(3000);
  });
});

describe("Excel's scripts", () => {
  function roundTrip(code: string) {
    const { script, references } = encodeScript(code);
    return decodeScript(script, references);
  }

  test("keep all text that is no reference", () => {
    forSeeds(1000, (random) => {
      // U+F8F2 is the encoder's first choice for marking references.
      const text = noise(random, 20) + random.pick(["", '"\uf8f22"']);
      const code = `x = xl("A1:B2") % 2\n${text}`;
      expect(roundTrip(code)).toBe(code);
    });
  });

  test("keep what each reference means", () => {
    const meanings = (code: string) =>
      [...code.matchAll(/^xl\((".*")\)$/gm)].map(([, text]) => parseReference(JSON.parse(text)));
    forSeeds(1000, (random) => {
      const sheet = random.pick(["A1", "R2", "Data", `${noise(random).replace(/["\\\n]/g, "")}x`]);
      const cells = random.pick([areaName({ ...someArea(random), sheet: 0 }), "$a$1#", "B:C", "2:3"]);
      const written = [`${quoteSheet(sheet)}${random.pick([".", "!"])}${cells}`, cells, "Sales[[#All],[5%]]", "rate"];
      const code = written.map((each) => `xl("${each}")`).join("\n");
      expect(encodeScript(code).references).toHaveLength(4);
      expect(meanings(roundTrip(code))).toEqual(written.map(parseReference));
    });
  });
});
