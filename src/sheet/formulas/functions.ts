/** The spreadsheet functions. This one table feeds the IDL, the registry and the Function Wizard. */

export const SERVICE = "org.calcpy.Functions";
export const MAX_ARGUMENTS = 30;

export interface FunctionParameter {
  name: string;
  /** What users see instead of the name. Calc's tip lists every parameter, and has to fit on the screen. */
  label?: string;
  /** An `any` is optional. A `range` arrives as a reference, and nothing is copied. */
  type: "any" | "range";
  description: string;
}

export interface AddInFunction {
  /** Files store `SERVICE.METHOD`: never rename one. */
  method: string;
  name: string;
  description: string;
  takesDocument: boolean;
  parameters: FunctionParameter[];
}

// Not varargs: in an array formula, Calc would call the function once for each element of all but the first.
const codeAndArguments: FunctionParameter[] = [
  { name: "code", type: "any", description: 'Python code, or "@ID" for stored code. Leave it out to open the editor.' },
  ...Array.from({ length: MAX_ARGUMENTS }, (_, i) => ({
    name: `arg${i + 1}`,
    label: i < 2 ? undefined : String(i + 1),
    type: "any" as const,
    description: `A value, a range or a PY.REF. The code sees it as ${i === 0 ? "data and as " : ""}args[${i}].`,
  })),
];

/** After the last argument, so that a call with all of them can still be given a PY.SPLIT. */
const ownParameter: FunctionParameter = { name: "own", label: "…", type: "any", description: "For CalcPy's own use." };

export const FUNCTIONS: AddInFunction[] = [
  {
    method: "py",
    name: "PY",
    description: "Runs Python code and gives its result as cell values. A table spills.",
    takesDocument: true,
    parameters: [...codeAndArguments, ownParameter],
  },
  {
    method: "pyObject",
    name: "PY.OBJECT",
    description: "Runs Python code, keeps its result in Python and shows a label.",
    takesDocument: true,
    parameters: [...codeAndArguments, ownParameter],
  },
  {
    method: "pyRef",
    name: "PY.REF",
    description: "Passes a range to PY by reference, with its address, dates, booleans and blanks.",
    takesDocument: false,
    parameters: [{ name: "range", type: "range", description: "The cells to pass." }],
  },
  {
    method: "pyError",
    name: "PY.ERROR",
    description: "Gives the exception of a Python cell as text, or empty text if it has none.",
    takesDocument: true,
    parameters: [{ name: "cell", type: "range", description: "The cell whose formula calls PY or PY.OBJECT." }],
  },
  {
    method: "pyExtent",
    name: "PY.EXTENT",
    description: "Gives the number of rows or columns of a spill, for use with OFFSET.",
    takesDocument: false,
    parameters: [
      { name: "cell", type: "range", description: "The first cell of the spill or array." },
      { name: "dimension", type: "any", description: "1 for rows, 2 for columns." },
    ],
  },
  {
    method: "pyAt",
    name: "PY.AT",
    description: "Tells PY which cell is calling. CalcPy adds it where two cells have the same code.",
    takesDocument: false,
    parameters: [
      { name: "cell", type: "range", description: "The cell that holds this formula." },
      { name: "call", type: "any", description: "Which Python call of the formula this is, from 0." },
      {
        name: "object",
        type: "any",
        description: "1 if xl() on this cell gives the object, although the cell spills.",
      },
      { name: "inputs", type: "any", description: "The cells that Multiple Operations tries values in, as PY.REF." },
    ],
  },
  {
    method: "pyCall",
    name: "PY.CALL",
    description: "Calls a function of the workbook that has @calc.func. A table spills.",
    takesDocument: true,
    parameters: [
      { name: "name", type: "any", description: "The function's name, as text." },
      ...codeAndArguments.slice(1).map((each) => ({ ...each, description: "A value, a range or a PY.REF." })),
      ownParameter,
    ],
  },
  {
    method: "pySplit",
    name: "PY.SPLIT",
    description: "Makes PY leave the texts of its table to PY.TEXTS. CalcPy adds both, so that Calc can compare them.",
    takesDocument: false,
    parameters: [],
  },
  {
    method: "pyTexts",
    name: "PY.TEXTS",
    description: "Gives the texts that the PY before it has left out. CalcPy adds it, so that Calc can compare them.",
    takesDocument: false,
    parameters: [],
  },
  {
    method: "pySpill",
    name: "PY.SPILL",
    description: "Gives 1 if the range is a whole table, and #REF! otherwise. CalcPy adds it where you type A1#.",
    takesDocument: false,
    parameters: [{ name: "range", type: "range", description: "The cells of the table." }],
  },
];
