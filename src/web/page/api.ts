import type { Api } from "../messages.ts";

/** The engine has ended, or the workbook is closed. */
export class Disconnected extends Error {}
/** The engine answers, but this tab lacks its key. */
export class KeyRefused extends Disconnected {}

/** Browsers send no larger request from a tab that is closing. */
const MAX_KEEPALIVE = 15_000;
const TICKET_PAUSE_MS = 200;

/** Shown in place of an answer that has not come after this time. */
export const WAITING = "Waiting for Python…";
export const NOTE_AFTER_MS = 1000;

// Out of the address bar, and still here after a reload.
if (location.hash) sessionStorage.setItem("key", location.hash.slice(1));
history.replaceState(null, "", location.pathname);
const headers = { Authorization: `Bearer ${sessionStorage.getItem("key")}`, "Content-Type": "application/json" };

export async function ask<N extends keyof Api>(
  name: N,
  request: Parameters<Api[N]>[0],
): Promise<Awaited<ReturnType<Api[N]>>> {
  let answer = await post(name, request);
  // See `slow-answers.ts`.
  while (answer.ticket) {
    await new Promise((resolve) => setTimeout(resolve, TICKET_PAUSE_MS));
    answer = await post("ticket", answer.ticket);
  }
  if (answer.problem !== undefined) throw new Error(answer.problem);
  return answer.result;
}

async function post(name: keyof Api | "ticket", request: unknown) {
  const body = JSON.stringify(request);
  const keepalive = name === "keep" && body.length < MAX_KEEPALIVE;
  const response = await fetch(`api/${name}`, { method: "POST", headers, body, keepalive }).catch(() => undefined);
  if (!response) throw new Disconnected("Calc is not connected.");
  if (response.status === 403) throw new KeyRefused("This tab does not have the notebook's key.");
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}
