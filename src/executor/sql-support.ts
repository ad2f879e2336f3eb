/** Loads the code for Datasets when a task first needs it, so that executors start without it. */
import { leavesOf, type Slice, type StageDefinition, type Task } from "../plan/task.js";
import type * as Support from "./sql/index.js";

let support: typeof Support | undefined;

const readsTables = (slice: Slice): boolean =>
  leavesOf(slice).some(({ input }) => ["query", "tableFiles", "detectedFiles"].includes(input.kind));

export const needsSql = ({ steps }: StageDefinition, { slice }: Task): boolean =>
  !support && (readsTables(slice) || steps.some(({ step }) => step.op === "decodeRows" || step.op === "writeRows"));

export async function loadSqlSupport(): Promise<void> {
  support = await import("./sql/index.js");
}

export const sqlSupport = (): typeof Support => support!;
