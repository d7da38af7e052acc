/** What is asked before anything is downloaded for a workbook. Installing runs a package's code, so it needs trust. */
import { destination, versionsIn } from "../../environments/environment.ts";
import { findPython, ownEnvironment } from "../../environments/find-python.ts";
import { parseRequirements } from "../../environments/requirements.ts";
import { describeUnmet } from "../../environments/version-record.ts";
import { type Environment, findEnvironment, type Plan } from "../../environments/workbook-environments.ts";
import { canonicalName, STANDARD_PACKAGES } from "../../kernel/packages.ts";
import type { Session } from "../../workbook/session.ts";
import { ask, type Parent, parentOf } from "../widgets.ts";

const WARNING = "A package can do all that you can, so check the spelling.";

/** For packages that are missing. */
export async function agreesToInstall(session: Session, names: string[]): Promise<boolean> {
  if (names.length === 0) return false;
  const chosen = await destination(session.document.host);
  const fresh = ownEnvironment() ? "" : `, which is made now with ${STANDARD_PACKAGES.join(", ")}`;
  const usual = chosen?.path ?? `CalcPy's own environment${fresh}`;
  const where = (await session.environment.own()) ? "an environment for this workbook" : usual;
  return Boolean(
    await ask(await parentOf(session), `Download ${names.join(", ")} and install into ${where}?\n\n${WARNING}`),
  );
}

/** Why no environment can be made for this workbook. */
export function obstacle({ mode }: Session): string | undefined {
  if (mode !== "trusted") return "Only a trusted workbook can be given requirements or an environment.";
  return process.env.CALCPY_PYTHON ? "A workbook has no environment of its own while CALCPY_PYTHON is set." : undefined;
}

function refuseObstacle(session: Session): void {
  const reason = obstacle(session);
  if (reason) throw new Error(reason);
}

/** What the bar offers, if the user says yes. */
export async function agreedMatch(session: Session): Promise<Plan | undefined> {
  refuseObstacle(session);
  const plan = await session.environment.plan();
  return plan && agreed(await completed(session, plan), await parentOf(session));
}

/** For requirements that the user has typed. Undefined if they need no new environment, or the user wants none now. */
export async function planFor(session: Session, requirements: string[], parent: Parent): Promise<Plan | undefined> {
  if (session.mode !== "trusted") refuseObstacle(session);
  if (requirements.length === 0 || obstacle(session) || (await findEnvironment(requirements))) return undefined;
  const usual = await versionsIn(await findPython(session.document.host.officePython));
  if (usual && !describeUnmet(requirements, usual)) return undefined;
  const series = session.environment.record.versions.get("python");
  return agreed(await completed(session, { requirements, series }), parent);
}

/** For a workbook that has an environment, and needs more. */
export function planWith(session: Session, extending: Environment, packages: string[]): Plan {
  refuseObstacle(session);
  const added = parseRequirements(packages.join(" "));
  const kept = extending.requirements.filter((each) => !added.map(canonicalName).includes(canonicalName(each)));
  return { requirements: parseRequirements([...kept, ...added].join(" ")), extending };
}

/** An environment has nothing but its requirements, so those must name all that the cells use. */
async function completed({ book }: Session, plan: Plan): Promise<Plan> {
  const used = (await book?.needs())?.packages ?? [];
  return { ...plan, requirements: parseRequirements([...plan.requirements, ...used].join(" ")) };
}

async function agreed(plan: Plan, parent: Parent): Promise<Plan | undefined> {
  const list = plan.requirements.join(", ");
  const nearest = plan.flexible?.length ? " Where a version cannot be had for your Python, the nearest is taken." : "";
  const question = (await findEnvironment(plan.requirements))
    ? `Run this workbook with ${list}?\n\nThat environment is there already, so nothing is downloaded.`
    : `Download ${list} into an environment for this workbook?\n\nOther workbooks stay as they are.${nearest} ${WARNING}`;
  return (await ask(parent, question)) ? plan : undefined;
}
