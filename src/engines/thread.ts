/** The engine's thread. It keeps scheduling while the thread that called an action is blocked. */
import { dirname } from "node:path";
import { inspect } from "node:util";
import { workerData } from "node:worker_threads";
import { Signal } from "../plan/engine-thread.js";
import type {
  Answers,
  EngineCall,
  EngineMessage,
  EngineProblem,
  EngineRequest,
  EngineThreadData,
} from "../plan/engine-thread.js";
import { errorCode, errorMessage, JobCancelledError, SparkError, TaskError } from "../plan/errors.js";
import type { StageEngine } from "./stages/engine.js";

const MAX_UNREAD_OUTPUT = 1024 * 1024;
const OUTPUT_PAUSE_MS = 100;
const { port, signals, settings, scratch } = workerData as EngineThreadData;

function send(message: EngineMessage): void {
  port.postMessage(message);
  Atomics.add(signals, Signal.messagesSent, 1);
  Atomics.notify(signals, Signal.messagesSent);
  if (message.type !== "output") return;
  // Pausing here fills the executors' pipes, which slows tasks that print faster than the caller can show it.
  const unread = Atomics.add(signals, Signal.unreadOutputBytes, message.data.length) + message.data.length;
  if (unread > MAX_UNREAD_OUTPUT) Atomics.wait(signals, Signal.unreadOutputBytes, unread, OUTPUT_PAUSE_MS);
}

const Engine = settings.cluster
  ? (await import("./spark/engine.js")).SparkEngine
  : (await import("./embedded/engine.js")).EmbeddedEngine;
const { sweepScratch } = await import("../io/scratch.js");
const engine: StageEngine = new Engine(settings, scratch, send);

async function answer(call: EngineCall & { id: number }): Promise<Answers[keyof Answers]> {
  if (call.type === "job") return engine.run(call.id, call);
  if (call.type === "describe") return engine.describe(call.plan);
  if (call.type === "cached") return engine.cached();
  if (call.type === "ask") return { reply: await engine.ask!(call.id, call.question) };
  if (call.type === "unpersist") engine.unpersist(call.node);
  else if (call.type === "broadcast") await engine.broadcast(call.key, call.value);
  else await engine.stop();
  return null;
}

function problemOf(error: unknown): EngineProblem {
  if (error instanceof TaskError) return { kind: "task", failure: error.failure };
  const isExpected = error instanceof SparkError || errorCode(error) !== undefined;
  return {
    kind: error instanceof JobCancelledError ? "cancelled" : "error",
    message: isExpected ? errorMessage(error) : inspect(error),
  };
}

port.on("message", (request: EngineRequest) => {
  if (request.type === "cancel") return engine.cancel(request.job);
  if (request.type === "release") return engine.release(request.nodes);
  answer(request)
    .then((value) => send({ type: "answer", id: request.id, value }))
    .catch((error: unknown) => send({ type: "problem", id: request.id, problem: problemOf(error) }));
});

sweepScratch(dirname(scratch));
