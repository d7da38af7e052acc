import { expect, test } from "vitest";
import { enterable } from "../../src/sheet/formulas/deleted-references.ts";

test.each([
  "#REF!4:#REF!8",
  "$#REF!$1:$#REF!$1048576",
  "$Sheet1.#REF!4",
  "$'It''s 2'.#REF!4:$'It''s 2'.#REF!8",
  "$#REF!.#REF!4:#REF!8",
  "A4:#REF!8",
  "#REF!4:B8",
])("%s is entered as a plain error", (reference) => {
  expect(enterable(`=A1+SUM(${reference};B2:B3)`)).toBe("=A1+SUM(#REF!;B2:B3)");
});

test.each(['="#REF!4:#REF!8"', "=$'#REF!4'.A1+'a\"b'.A1&\"#REF!4\"", "=SUM(I#REF!:I#REF!)+#REF!"])(
  "%s is entered as it is",
  (formula) => expect(enterable(formula)).toBe(formula),
);
