/** The messages between a context and the thread that its engine runs on. */
import type { MessagePort } from "node:worker_threads";
import type { CacheReport, EngineEvent, Goal, JobResult, NodeReport } from "./engine.js";
import type { TaskFailure } from "./errors.js";
import type { PlanNode } from "./nodes.js";
import type { Settings } from "./settings.js";
import type { Records } from "./steps.js";
import type { InJob } from "./task.js";

/** Positions in the shared array that lets a blocked caller hear from the thread. */
export const Signal = { messagesSent: 0, unreadOutputBytes: 1 } as const;

export interface EngineThreadData {
  /** The URL of the module that answers requests. */
  entry: string;
  port: MessagePort;
  /** It closes when the thread ends, even if the thread has no time to say why. */
  lifeline: MessagePort;
  signals: Int32Array;
  settings: Settings;
  scratch: string;
}

/** A plan, flattened. The thread remembers nodes until they are released, so each is sent once. */
export interface PlanMessage {
  root: number;
  fresh: (Pick<PlanNode, "id" | "site" | "operation"> & { parents: number[] })[];
  persisted: number[];
  checkpoints: [id: number, folder: string | null][];
}

export interface JobMessage extends InJob {
  plan: PlanMessage;
  goal: Goal;
}

export interface Answers {
  job: JobResult;
  describe: NodeReport[];
  cached: CacheReport[];
  unpersist: null;
  broadcast: null;
  stop: null;
  ask: { reply: unknown };
}

export type EngineCall =
  | ({ type: "job" } & JobMessage)
  | { type: "describe"; plan: PlanMessage }
  | { type: "unpersist"; node: number }
  | { type: "broadcast"; key: string; value: Records | null }
  | { type: "ask"; question: unknown }
  | { type: "cached" }
  | { type: "stop" };

export type EngineRequest =
  | (EngineCall & { id: number })
  /** Null cancels every job. */
  | { type: "cancel"; job: number | null }
  | { type: "release"; nodes: number[] };

export type EngineProblem = { kind: "task"; failure: TaskFailure } | { kind: "cancelled" | "error"; message: string };

export type EngineMessage =
  | EngineEvent
  | { type: "answer"; id: number; value: Answers[keyof Answers] }
  | { type: "problem"; id: number; problem: EngineProblem }
  /** Files were written that only the release of a node can remove. */
  | { type: "stored"; bytes: number }
  | { type: "checkpointed"; node: number }
  | { type: "crashed"; message: string };
