/** Every action runs its job through here. */
import { getHeapStatistics } from "node:v8";
import { Decoder } from "../closure/decoder.js";
import { recordsIn } from "../closure/tags.js";
import { ValueSpace } from "../closure/value-space.js";
import type { Goal, JobResult } from "../plan/engine.js";
import { SparkError } from "../plan/errors.js";
import { lineageOf, type PlanNode } from "../plan/nodes.js";
import type { Records } from "../plan/steps.js";
import type { Call } from "./call.js";
import { collectGarbage } from "./garbage.js";
import { rethrow } from "./task-errors.js";
import type { FutureAction } from "./types.js";

/** V8 ends the process if an array grows much past this. */
const MAX_RECORDS = 100_000_000;
/** Decoded records take several times the room of encoded ones, so the heap is watched while they are made. */
const HEAP_SHARE = 0.75;
/** The most that V8 sets aside for new objects. It counts towards the limit, but can't hold a result. */
const YOUNG_BYTES = 192 * 1024 * 1024;

export type Caller = Pick<Call, "driver" | "site"> & { aside?: string };

const collecting = (limit: number | null, partitions: number[] | null = null): Goal => ({
  kind: "collect",
  partitions,
  limit,
});

let lastStream = 0;

function restoreInputs(plan: PlanNode): void {
  for (const node of lineageOf(plan)) node.restore?.();
}

export function runJob({ driver, site, aside }: Caller, plan: PlanNode, goal: Goal): JobResult {
  restoreInputs(plan);
  try {
    return driver.engine.run({ plan, goal, site, aside });
  } catch (error) {
    rethrow(error);
  }
}

function isHeapFull(): boolean {
  const { used_heap_size, heap_size_limit } = getHeapStatistics();
  return used_heap_size > Math.max(heap_size_limit - YOUNG_BYTES, heap_size_limit / 2) * HEAP_SHARE;
}

function decode<T>({ site: { operator } }: Caller, results: Records[], limit: number | null): T[] {
  const tooLarge = (): SparkError =>
    new SparkError(
      `The result of ${operator} doesn't fit in the driver's memory. Use take(n), toLocalIterator() or a save.`,
    );
  const space = new ValueSpace();
  const decoder = new Decoder(space);
  const records: T[] = [];
  for (const { blocks, classes } of results) {
    space.learn(classes);
    for (const block of blocks) {
      if (records.length + recordsIn(block) > MAX_RECORDS || (isHeapFull() && (collectGarbage(), isHeapFull())))
        throw tooLarge();
      decoder.open(block);
      while (decoder.remaining > 0 && records.length !== limit) records.push(decoder.read() as T);
    }
  }
  return records;
}

/** The first `limit` records of a plan, or all of them. */
export function fetchRecords<T>(
  call: Caller,
  plan: PlanNode,
  limit: number | null = null,
  partitions: number[] | null = null,
): T[] {
  return decode(call, runJob(call, plan, collecting(limit, partitions)).results, limit);
}

export function fetchAsync<T, R>(
  call: Call,
  plan: PlanNode,
  limit: number | null,
  finish: (records: T[]) => R,
): FutureAction<R> {
  restoreInputs(plan);
  const job = call.driver.engine.start({ plan, goal: collecting(limit), site: call.site });
  const promise = job.result.then(({ results }) => finish(decode(call, results, limit)), rethrow);
  return Object.assign(promise, { cancel: () => job.cancel() });
}

/** Runs a job for one partition at a time, and decodes its records as they are asked for. */
export function* streamRecords<T>(call: Call, plan: PlanNode): Generator<T, void, undefined> {
  const space = new ValueSpace();
  const decoder = new Decoder(space);
  const { partitions } = runJob(call, plan, { kind: "partitions" });
  const stream = ++lastStream;
  for (let partition = 0; partition < partitions; partition++) {
    const goal: Goal = { kind: "collect", partitions: [partition], limit: null, stream };
    const [{ blocks, classes }] = runJob(call, plan, goal).results;
    space.learn(classes);
    for (const block of blocks) for (decoder.open(block); decoder.remaining > 0;) yield decoder.read() as T;
  }
}
