/** What the `calcpy` command asks of the engine, which only LibreOffice can reach. It is no public interface. */
import { CHANGE_READ_ONLY, type Document } from "../sheet/document.ts";
import { judge } from "../trust/trust.ts";
import { create, set } from "../uno/helpers.ts";
import { statusesOf } from "../workbook/cell-status.ts";
import type { Session } from "../workbook/session.ts";
import type { ScriptResult } from "./scripts.ts";

/** What the engine knows of one Python call. Only the sheet says whether a twin has failed. */
export interface CellRun {
  cell: string;
  hasRun: boolean;
  seconds?: number;
  error?: string;
  /** How many twins run as one. The time is that of the latest. */
  sharedBy?: number;
}

/** Has the value that CALCPY_TRUST takes at the order `begin`. Until then that is `none`, and no code runs. */
export const TRUST_LATER = "CALCPY_TRUST_LATER";

function ordersFor(session: Session) {
  const { book, document } = session;
  return {
    /** Unlike the user's Trust, this approves no file. */
    async begin(): Promise<void> {
      const trust = process.env[TRUST_LATER];
      if (!trust) throw new Error("This LibreOffice was not started to wait for inputs.");
      process.env.CALCPY_TRUST = trust;
      session.mode = (await judge(document, false, session.origin)).mode;
      await session.restart(true);
    },

    /** The command opens its input read-only, and writes a copy. */
    async script(name: string): Promise<ScriptResult> {
      const scripts = new (await import("./scripts.ts")).Scripts(session);
      await set(document.model, { [CHANGE_READ_ONLY]: true });
      return (await scripts.start(name)).result.finally(() => scripts.close());
    },

    async warnings(): Promise<string[]> {
      // A warning may name a place that only the formulas tell.
      if (session.warnings.current.length > 0) await book?.watch();
      return session.warnings.current.map(({ text }) => text);
    },

    async runs(): Promise<CellRun[]> {
      if (!book) return [];
      await book.watch();
      return (await statusesOf(document, book.status, book.sites)).map(({ site, twins, latest, own }) => ({
        cell: document.label(site.position),
        hasRun: Boolean(latest),
        seconds: latest?.seconds,
        error: own?.failure?.message,
        sharedBy: twins > 1 ? twins : undefined,
      }));
    },
  };
}

type Orders = ReturnType<typeof ordersFor>;

/** The engine's side. The order comes on a thread of the bridge, and takes its turn on the main one. */
export function carryOut(session: Session, request: string): Promise<string> {
  const [name, ...args] = JSON.parse(request) as [keyof Orders, ...never[]];
  const work = async () => ({ result: await (ordersFor(session)[name] as (...args: never[]) => unknown)(...args) });
  return new Promise((reply) =>
    session.document.host.later(async () =>
      reply(JSON.stringify(await work().catch((error: Error) => ({ error: error.message })))),
    ),
  );
}

/** The command's side. */
export async function order<N extends keyof Orders>(
  { host, model }: Document,
  ...request: [N, ...Parameters<Orders[N]>]
): Promise<Awaited<ReturnType<Orders[N]>>> {
  const orders = await create(host.context, "org.calcpy.Orders", "task.XJob");
  const Model = model.as("uno.XInterface");
  const given = Object.entries({ Model, Request: JSON.stringify(request) }).map(([Name, Value]) => ({ Name, Value }));
  const { result, error } = JSON.parse(String(await orders.execute(given)));
  if (error !== undefined) throw new Error(error);
  return result;
}
