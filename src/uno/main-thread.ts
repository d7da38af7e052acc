import type { awt_XRequestCallback } from "libreoffice-unotypes";
import type { Connection } from "../urp/connection.ts";
import { listener } from "./listener.ts";

type Task = () => Promise<unknown>;

/** Gives a way to run tasks, in order, on LibreOffice's main thread. */
export async function onMainThread(queue: awt_XRequestCallback, connection: Connection): Promise<(task: Task) => void> {
  const tasks: Task[] = [];
  const callback = await listener(["awt.XCallback"], { notify: () => tasks.shift()?.().catch(console.error) });
  return (task) => {
    tasks.push(task);
    // On a thread of its own: the call that is being served may be over before this one is.
    connection.apart(() => queue.addCallback(callback, undefined)).catch(() => {});
  };
}
