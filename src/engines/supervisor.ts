/**
 * Starts the engine's thread, and says why it ends. Node says that only through the parent's event loop, which a caller
 * blocked in an action never reaches. The engine is loaded last, so that a failure to load it is reported too.
 */
import { inspect } from "node:util";
import { workerData } from "node:worker_threads";
import type { EngineMessage, EngineThreadData } from "../plan/engine-thread.js";

const { entry, port, lifeline } = workerData as EngineThreadData;

const report = (message: string): void => port.postMessage({ type: "crashed", message } satisfies EngineMessage);

process.on("uncaughtException", (error) => {
  report(inspect(error));
  process.exit(1);
});
process.on("exit", (status) => report(`its thread exited with status ${status}.`));
// Nobody can tell which call a request that can't be read belongs to, so they all fail.
port.on("messageerror", (error) => {
  throw error;
});
lifeline.postMessage("started");

await import(entry);
