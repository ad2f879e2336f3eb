/** Runs one task to its success or fault. */
import { inspect, types } from "node:util";
import { ModuleNotReady } from "../closure/modules.js";
import { encodeRecords } from "../closure/records.js";
import { TaskContext } from "../closure/task-context.js";
import { discard } from "../io/scratch.js";
import { shortened } from "../plan/shortening.js";
import type { ExecutorReply, StageDefinition, Task, TaskFault, TaskSuccess } from "../plan/task.js";
import { LostFileError } from "./block-files.js";
import { END, WAIT, type Cursor } from "./cursor.js";
import { UnexpectedPromise } from "./partition-steps.js";
import { fetchRemoteSplits } from "./remote-splits.js";
import { openSink, type OpenSink } from "./sinks.js";
import { measure, openSlice } from "./slices.js";
import { loadSqlSupport, needsSql } from "./sql-support.js";
import { NO_RECORD, TaskRun } from "./task-run.js";

export interface TaskHost {
  counters: Float64Array;
  reply: (message: ExecutorReply) => void;
  /** Rejects if code that the task started throws outside any promise that the task awaits. */
  strayError: Promise<never>;
}

const MAX_RECORD_TEXT = 1000;

/** Moves records until the input ends or must be waited for. It is kept apart so that V8 optimises a plain loop. */
function pump(run: TaskRun, cursor: Cursor, sink: OpenSink, tally: { records: number; limit: number }): boolean {
  for (; tally.records < tally.limit; tally.records++) {
    const record = cursor();
    if (record === END) break;
    if (record === WAIT) return false;
    try {
      sink.write(record);
    } catch (error) {
      throw run.blame(error, run.stage.site, record);
    }
  }
  return true;
}

async function produce(run: TaskRun): Promise<Partial<TaskSuccess>> {
  const { sink: goal } = run.stage;
  const tally = { records: 0, limit: (goal.kind === "results" ? goal.limit : null) ?? Infinity };
  const cursor = openSlice(run, run.task.slice);
  const sink = openSink(run, goal);
  while (!pump(run, cursor, sink, tally)) {
    await run.pending;
    if (run.closed) return {};
  }
  await Promise.all(run.obligations);
  if (run.fatal) throw run.fatal;
  return { records: tally.records, ...sink.finish() };
}

async function attempt(run: TaskRun, { strayError }: TaskHost): Promise<TaskSuccess> {
  const { stage, task, space } = run;
  const context = new TaskContext({ ...task, stage: stage.id, partitions: stage.partitions });
  TaskContext.current = context;
  try {
    const produced = await Promise.race([produce(run), strayError]).catch(async (error: unknown) => {
      await context.finish({ error });
      throw error;
    });
    await context.finish(null);
    // Node reports a rejection that nobody handled on the next turn of its loop.
    await Promise.race([new Promise(setImmediate), strayError]);
    // And it tells of garbage collections on the turn after.
    await new Promise(setImmediate);
    const updates = [...space.accumulators].filter(([, accumulator]) => !accumulator.isZero());
    return {
      records: 0,
      classes: {},
      shuffle: null,
      ...produced,
      persisted: run.persisted,
      accumulators: updates.length > 0 ? encodeRecords(updates, space) : null,
      groupings: [...run.groupings.values()],
      counters: [...run.counters],
    };
  } finally {
    TaskContext.current = null;
  }
}

export function describeRecord(record: unknown): string {
  const text = inspect(record, { breakLength: Infinity, compact: true, depth: 3, maxStringLength: MAX_RECORD_TEXT });
  return shortened(text, MAX_RECORD_TEXT);
}

export function describeFault(error: unknown): Pick<TaskFault, "name" | "message" | "stack"> {
  const isError = types.isNativeError(error) || error instanceof Error;
  return {
    name: isError ? error.name : "Error",
    message: isError ? error.message : typeof error === "string" ? error : describeRecord(error),
    stack: isError ? (error.stack ?? "") : "",
  };
}

function faultOf(run: TaskRun, error: unknown): TaskFault {
  if (run.blamed?.error !== error || run.fatal) run.blamed = null;
  const { blamed } = run;
  let origin: TaskFault["origin"] = null;
  try {
    origin = run.origin();
  } catch {
    // The file is gone; the error at hand matters more than its line number.
  }
  const described = describeFault(error);
  return {
    ...described,
    message: run.withNames(String(described.message)),
    site: blamed?.site ?? run.stage.site,
    record: blamed && blamed.record !== NO_RECORD ? describeRecord(blamed.record) : null,
    origin,
    lostFile: error instanceof LostFileError ? error.file : null,
  };
}

export async function runTask(stage: StageDefinition, task: Task, host: TaskHost): Promise<ExecutorReply> {
  for (let buffersInput = false; ; host.reply({ type: "restart" })) {
    const run = new TaskRun(stage, task, host.counters.fill(0), host.reply, buffersInput);
    try {
      if (needsSql(stage, task)) await loadSqlSupport();
      run.copies = await fetchRemoteSplits(run);
      measure(task.slice, run.counters);
      return { type: "success", success: await attempt(run, host) };
    } catch (thrown) {
      const error = run.fatal ?? thrown;
      if (error instanceof ModuleNotReady) await error.load();
      else if (error instanceof UnexpectedPromise && !run.hasSideEffects && !buffersInput) buffersInput = true;
      else return { type: "fault", fault: faultOf(run, error) };
    } finally {
      run.close();
      if (run.hasSpilled) discard(task.spillFolder);
    }
  }
}
