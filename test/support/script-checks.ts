/** The script checks each expression against its Python literal, and fails with those that differ. */
export const checks = (pairs: Record<string, string>) =>
  `wrong = {text: found for text, found, right in [${Object.entries(pairs)
    .map(([code, right]) => `(${JSON.stringify(code)}, ${code}, ${right})`)
    .join(", ")}] if repr(found) != repr(right)}\nassert not wrong, wrong`;
