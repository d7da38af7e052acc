/** Makes a random notebook and its edits. They depend on the seed and the features alone, never on a result. */
import { type Dice, dice as seededDice } from "../judge/dice.ts";
import { LIBRARIES, SURROUNDINGS } from "./features.ts";
import { Draft, needsBinding, type Production } from "./grammar.ts";
import {
  type Case,
  type Cell,
  type Edit,
  edited,
  type Fault,
  FEED,
  INPUT_FILES,
  isWellDefined,
  type Notebook,
} from "./notebook.ts";
import { DATABASES } from "./productions/databases.ts";
import { FILES } from "./productions/files.ts";
import { OBJECTS } from "./productions/objects.ts";

/** The cell of imports comes on top of these. */
const [FEWEST_CELLS, MOST_CELLS] = [5, 13];

/** Each kind of edit, with its weight and the feature that it needs. Restarts are rare because imports are slow. */
export const EDIT_KINDS = {
  data: [20],
  replace: [12],
  insert: [13],
  delete: [8],
  move: [10],
  "syntax error": [3, "typos"],
  "misspelt column": [2, "typos"],
  "failure before": [1.2, "failures"],
  "failure after": [1.2, "failures"],
  "failure in a function": [12, "failures"],
  mend: [35],
  "file changed": [8, "outside"],
  "file made": [15, "outside"],
  "file deleted": [2.5, "outside"],
  "database changed": [15, "outside"],
  restart: [0.8, "restarts"],
} as const;

export function randomCase(seed: number, features: string[], length: number): Case {
  const dice = seededDice(seed);
  const maker = new Maker(dice, features, productionsFor(seed, dice, features));
  const start = maker.fill();
  const edits = Array.from({ length }, () => maker.edit());
  return { seed, failedWriters: features.includes("failed-writers"), start, edits };
}

/** A notebook is about a few subjects, so that its cells meet. Seeds in a row take each subject in turn. */
function productionsFor(seed: number, dice: Dice, features: string[]): Production[] {
  const subjects = [LIBRARIES, SURROUNDINGS].flatMap((all) => {
    const chosen = all.filter((each) => features.includes(each));
    return [chosen[seed % chosen.length], ...(dice.chance(0.6) ? [dice.pick(chosen)] : [])];
  });
  return [...OBJECTS, ...FILES, ...DATABASES].filter((each) => each.features.every((one) => subjects.includes(one)));
}

const bindsAllItUses = ({ cells }: Notebook) =>
  cells.every((cell, at) =>
    [...cell.uses, ...cell.holds].every(
      (thing) => !needsBinding(thing) || cells.slice(0, at).some((above) => above.binds.includes(thing)),
    ),
  );

class Maker {
  #notebook: Notebook = { cells: [], files: {} };
  #lastId = 0;

  constructor(
    private readonly dice: Dice,
    private readonly features: string[],
    private readonly productions: Production[],
  ) {}

  fill(): Notebook {
    for (const name of INPUT_FILES) this.#notebook.files[name] = this.#numbers();
    const count = this.dice.between(FEWEST_CELLS + 2, MOST_CELLS - 2);
    while (this.#notebook.cells.length < count) {
      const add = this.#cell(this.#notebook.cells.length + 1);
      if (add) this.#accept({ kind: "insert", add });
    }
    return this.#notebook;
  }

  edit(): Edit {
    const kinds = Object.entries(EDIT_KINDS)
      .filter(([, [, feature]]) => !feature || this.features.includes(feature))
      .map(([kind, [weight]]): [number, () => string] => [weight, () => kind]);
    for (;;) {
      const kind = this.dice.oneOf(...kinds);
      for (let tries = 0; tries < 5; tries++) {
        const fields = this.#propose(kind);
        if (fields && this.#accept({ kind, ...fields })) return { kind, ...fields };
      }
    }
  }

  #accept(edit: Edit): boolean {
    const next = edited(this.#notebook, edit);
    const losesAName = bindsAllItUses(this.#notebook) && !bindsAllItUses(next);
    if (!isWellDefined(next) || (losesAName && !(this.features.includes("failures") && this.dice.chance(0.03))))
      return false;
    this.#notebook = next;
    return true;
  }

  #propose(kind: string): Omit<Edit, "kind"> | undefined | false {
    const { dice } = this;
    const { cells, files } = this.#notebook;
    const any = dice.pick(cells);
    const update = (fits: (cell: Cell) => unknown, fields: (cell: Cell) => object) => {
      const cell = dice.pick(cells.filter(fits));
      return cell && { update: { id: cell.id, ...fields(cell) } };
    };
    const spoil = (fault: Fault, fits = (_: Cell) => true) =>
      update(
        (cell) => !cell.fault && fits(cell),
        () => ({ fault }),
      );
    const isUsed = (thing: string) => cells.some((cell) => [...cell.uses, ...cell.defers].includes(thing));
    const file = (exists: boolean, values: number[] | null) => {
      const name = dice.pick(
        INPUT_FILES.filter((each) => each in files === exists && (!exists || isUsed(`file:${each}`))),
      );
      return name !== undefined && { file: { name, values } };
    };
    switch (kind) {
      case "data":
        return update(
          (cell) => cell.data,
          (cell) => ({ data: 1 + ((cell.data + dice.below(8)) % 9) }),
        );
      case "replace": {
        const add = this.#cell(any.rank);
        return add && { remove: any.id, add };
      }
      case "insert": {
        const add = cells.length < MOST_CELLS && this.#cell(this.#freeRank());
        return add && { add };
      }
      case "delete":
        return cells.length > FEWEST_CELLS && { remove: any.id };
      case "move": {
        const rank = this.#freeRank();
        const passesACell = cells.some((cell) => (cell.rank - rank) * (cell.rank - any.rank) < 0);
        return passesACell && { update: { id: any.id, rank } };
      }
      case "syntax error":
        return spoil(dice.pick(["bracket", "operator", "quote"]));
      case "misspelt column":
        return spoil("column", (cell) => cell.lines.some((line) => line.includes("COLUMN")));
      case "failure before":
        return spoil("fails before");
      case "failure after":
        return spoil("fails after");
      case "failure in a function":
        return update(
          (cell) => cell.dividesByData && cell.data,
          () => ({ data: 0 }),
        );
      case "mend":
        return update(
          (cell) => cell.fault || cell.data === 0,
          (cell) => (cell.fault ? { fault: null } : { data: dice.between(1, 9) }),
        );
      case "file changed":
        return file(true, this.#numbers());
      case "file made":
        return file(false, this.#numbers());
      case "file deleted":
        return file(true, null);
      case "database changed":
        return isUsed(FEED) && { feed: dice.between(1, 9) };
      default:
        return {};
    }
  }

  #cell(rank: number): Cell | undefined {
    const above = this.#notebook.cells.filter((cell) => cell.rank < rank);
    const bound = new Set(above.flatMap((cell) => cell.binds));
    const sort = this.dice.chance(0.8 - above.length * 0.05) ? "statement" : "number";
    for (let tries = 0; tries < 30; tries++) {
      const draft = new Draft(this.dice, this.productions, bound);
      const cell = draft.finish(sort === "number" && this.dice.chance(0.15) ? "text" : sort);
      // A cell that uses nothing from above tests less, so most of those are passed over.
      const isConnected = cell?.uses.some((thing) => bound.has(thing)) || above.length === 0;
      if (cell && (isConnected || this.dice.chance(0.4))) return { id: ++this.#lastId, rank, ...cell };
    }
    return undefined;
  }

  #freeRank(): number {
    const ranks = this.#notebook.cells.map((cell) => cell.rank);
    const at = this.dice.below(ranks.length + 1);
    return ((ranks[at - 1] ?? ranks[0] - 2) + (ranks[at] ?? ranks[at - 1] + 2)) / 2;
  }

  #numbers(): number[] {
    return Array.from({ length: this.dice.between(2, 4) }, () => this.dice.between(1, 30));
  }
}
