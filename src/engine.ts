/**
 * The engine's process. The loader starts it, reads where to dial from its first line of output, and dials in.
 *
 * What reads other files is imported where it is used: its libraries would delay every first cell.
 */

import { randomUUID } from "node:crypto";
import { carryOut } from "./automation/orders.ts";
import { startThroughLoader } from "./kernel/office-python.ts";
import { CalcError } from "./notebook/values.ts";
import { log, logFailure } from "./platform/log.ts";
import { VERSION } from "./platform/version.ts";
import { Document, type Host } from "./sheet/document.ts";
import { VolatileResult } from "./sheet/notifications/volatile-result.ts";
import { errorValue } from "./sheet/ranges.ts";
import { type Command, PROTOCOL } from "./ui/commands.ts";
import { optionsEvent } from "./ui/environment/options-page.ts";
import { View } from "./ui/view.ts";
import { Bridge } from "./uno/bridge.ts";
import { get } from "./uno/helpers.ts";
import { guardWith } from "./uno/listener.ts";
import { implement } from "./uno/local.ts";
import { onMainThread } from "./uno/main-thread.ts";
import { releaseRegularly } from "./uno/release.ts";
import { ConnectionClosed } from "./urp/connection.ts";
import { listenOnce } from "./urp/pipe.ts";
import type { Any } from "./urp/types.ts";
import { CallLine } from "./workbook/call-line.ts";
import { type Frontend, Session } from "./workbook/session.ts";
import { forCalc, SplitTables, takeSplitMark } from "./workbook/split-tables.ts";

const sessions = new Map<string, Session>();
const views = new WeakMap<Session, View>();
let host: Host;
/** The result that the loader is about to fetch. See `Matrix` in `calcpy_link.py`. */
let matrix: Any | undefined;
const splitTables = new SplitTables();

function viewOf(session: Session): View {
  const view = views.get(session) ?? new View(session, restartAll);
  views.set(session, view);
  return view;
}

async function restartAll(): Promise<void> {
  for (const session of sessions.values()) if (session.book) await viewOf(session).restart();
}

const frontend: Frontend = {
  async loaded(session) {
    const failed = (error: Error) => {
      logFailure(error);
      return `The Python cells of this file could not be converted: ${error.message}`;
    };
    const { convertForeign } = await import("./interop/foreign.ts");
    const news = await convertForeign(session, true).catch(failed);
    if (news) viewOf(session).converted(news);
  },
  async event(session, name) {
    await viewOf(session).event(name).catch(logFailure);
    if (name === "OnUnload") sessions.delete(session.id);
  },
  async changed(session) {
    viewOf(session).changed();
    await viewOf(session).interception.update();
  },
  blocked: (session) => viewOf(session).blocked(),
  failed: (session, failure) => viewOf(session).failed(failure),
  emptyCall: (session) => viewOf(session).emptyCall(),
  saving: (session) => viewOf(session).saving(),
  saved: (session, lostCode) => viewOf(session).saved(lostCode),
  unfinished: (session) => viewOf(session).unfinished(),
};

const engine = implement(["org.calcpy.XEngine"], {
  async start(context, loader, mainThread, headless, officePython) {
    if (!context || !loader || !mainThread) return;
    guardWith(loader);
    if (process.argv[2]) startThroughLoader(officePython, Number(process.argv[2]));
    const later = await onMainThread(mainThread, bridge.connection);
    bridge.onMainThread = later;
    host = { context, loader, headless, officePython: officePython || undefined, kernelFolder: __dirname, later };
  },
  async open(model, isNew) {
    if (!model) return;
    const id = await get<string>(model, "RuntimeUID");
    sessions.set(id, await Session.open(id, new Document(host, model), isNew, frontend));
  },
  async finish(ticket) {
    const result = await calls.finish(ticket);
    if (!Array.isArray(result)) return result;
    matrix = forCalc(result);
    return 0n;
  },
  matrixHolder: () =>
    implement(["script.XInvocation2", "beans.XMaterialHolder"], {
      // pyuno uses this without looking whether it is there.
      getIntrospection: () => implement(["beans.XIntrospectionAccess"], {}),
      getMaterial() {
        const taken = matrix;
        matrix = undefined;
        return taken;
      },
    }),
  subscribe: VolatileResult.subscribe,
  async perform(command, activeId) {
    if (!command.startsWith(PROTOCOL)) return sessions.get(activeId)?.event(command).catch(logFailure);
    const [path = "", id = activeId] = command.slice(PROTOCOL.length).split("?");
    const [name, script] = path.split("/");
    const session = sessions.get(id);
    if (session) await viewOf(session).perform(name as Command, script && decodeURIComponent(script));
  },
  order: (request, id) => carryOut(sessions.get(id) as Session, request),
  optionsEvent: (page, event) => page && optionsEvent(page, event),
  async createPanel(url, frame, parent) {
    const model = await (await frame?.getController())?.getModel();
    const session = model && sessions.get(await get(model, "RuntimeUID"));
    if (!session || !frame || !parent) throw new Error("The panel has no document");
    return viewOf(session).createPanel(url, frame, parent);
  },
});

let bridge: Bridge;
let calls: CallLine;

function evaluate(method: string, id: string, args: unknown[]): unknown {
  if (method === "pyTexts") return splitTables.takeTexts();
  const split = takeSplitMark(args);
  // A call with no document, as from FunctionAccess, has nothing to be trusted for.
  const result = sessions.get(id)?.evaluate(method, args, split) ?? errorValue(CalcError.NotAvailable);
  return split ? Promise.resolve(result).then((value) => splitTables.split(value)) : result;
}

async function main(): Promise<void> {
  // On Windows, a LibreOffice with no console hands over a pipe that nobody reads. Writing to it would end Node.
  process.stderr.on("error", () => {});
  // See `cli/shell-python.ts`.
  if (process.env.CALCPY_USER_PATH) process.env.PATH = process.env.CALCPY_USER_PATH;
  // Windows would look for a Python that is named without a folder beside the document first.
  if (process.platform === "win32") process.env.NoDefaultCurrentDirectoryInExePath = "1";
  const [pipe, secret] = [`calcpy${randomUUID()}`, randomUUID()];
  const { peer, cancel } = await listenOnce(pipe);
  const exit = () => {
    cancel();
    process.exit(0);
  };
  // The loader holds the other end, so this closes however LibreOffice ends. The kernels end with this process.
  process.stdin.on("end", exit).on("error", exit).resume();
  process.on("unhandledRejection", logFailure);
  process.on("uncaughtExceptionMonitor", (error) => logFailure(error, "The engine"));
  process.stdout.write(`ready ${pipe} ${secret}\n`);
  bridge = new Bridge(await peer, { [secret]: engine });
  calls = new CallLine(bridge.connection, process.stdin, process.stdout, evaluate);
  void bridge.connection.closed.then((reason) => {
    if (!(reason instanceof ConnectionClosed)) logFailure(reason);
    exit();
  });
  releaseRegularly(bridge);
  log(`CalcPy ${VERSION} has started, on ${process.platform} ${process.arch} with Node.js ${process.versions.node}`);
}

void main();
