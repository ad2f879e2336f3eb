/** Runs the tasks of one route as a query of Spark's, and gathers what each of them replies. */
import { Bucket, type StageWork, type TaskEnd } from "../../plan/cluster.js";
import type { TaskSuccess } from "../../plan/task.js";
import { sizeOf, sum } from "../stages/dataset.js";
import type { JobRun, Stage, TaskResult } from "../stages/scheduler.js";
import { replyIn, type Cluster } from "./cluster.js";
import type { Piece } from "./pieces.js";
import { filter, project } from "./plans.js";
import { following } from "./progress.js";
import type { Route } from "./routes.js";

export interface RouteRun {
  cluster: Cluster;
  run: JobRun;
  stage: Stage;
  work: Omit<StageWork, "kind" | "feed" | "tasks" | "piece">;
  /** Where the tasks' output is kept, if they have any. */
  piece: Piece | null;
  standsAlone: boolean;
  accept(partition: number, result: TaskResult): void;
}

function report(
  { tracker, sink }: Stage,
  partition: number,
  success: TaskSuccess,
  blocks: Uint8Array[],
  end: TaskEnd,
): void {
  const isResult = sink.kind === "results";
  tracker!.id = end.task.stage;
  const outcome = {
    ...{
      partition,
      attempt: end.task.attempt,
      executor: end.executor,
      milliseconds: end.milliseconds,
      groupings: success.groupings,
    },
    resultRecords: isResult ? success.records : 0,
    resultBytes: isResult ? sum(blocks.map(({ length }) => length)) : 0,
  };
  tracker!.ended(end.task.attemptId, { ...outcome, status: "done", error: null }, success.counters);
}

export async function runRoute(route: Route, context: RouteRun): Promise<void> {
  const { cluster, run, stage, piece } = context;
  const { signal } = run.controller;
  const work: StageWork = {
    kind: "stage",
    ...context.work,
    feed: route.feed,
    tasks: route.tasks,
    piece: piece?.id ?? 0,
  };
  const progress = following(run.job, route.feed === "rows" ? "query" : "shuffle", stage.tracker, route.isShuffled);
  let blocks: Uint8Array[] = [];
  let success: TaskSuccess;
  /** Half a piece is of no use, since reading it would make Spark run the other half. */
  const waiting: [number, TaskResult][] = [];
  const keep = (block: Uint8Array): void => (blocks.push(block), stage.onBlock?.(block.length));
  const forgetBlocks = (): void => blocks.splice(0).forEach((block) => stage.onBlock?.(-block.length));
  // A task's rows arrive together, and only from an attempt that succeeded.
  const row = ([unit, frame]: unknown[]): void => {
    const [partition, reply] = [unit as number, replyIn(frame)];
    if (reply.type === "output" || reply.type === "notice") cluster.emit(reply);
    else if (reply.type === "block") keep(reply.block);
    else if (reply.type === "restart") forgetBlocks();
    else if (reply.type === "success") success = reply.success;
    if (reply.type !== "end") return;
    report(stage, partition, success, blocks, reply);
    const result = { blocks, classes: success.classes, success, output: reply.output };
    if (!piece) context.accept(partition, result);
    else {
      piece.places.set(partition, reply.task.partition);
      waiting.push([partition, result]);
    }
    blocks = [];
  };
  const start = async (): Promise<void> => {
    const rows = await cluster.launcher.stage(route.input, work, run.surroundings.modules ?? [], route);
    await piece?.keep(rows, context.standsAlone, signal, progress);
    const replies = piece ? filter(piece.rows, `bucket = ${Bucket.replies}`) : rows;
    await cluster.execute({ root: project(replies, "unit", "data") }, signal, { ...progress, row });
    progress.end();
    for (const [partition, result] of waiting) {
      const { shuffle } = result.success;
      piece!.bytes += shuffle ? sizeOf(shuffle) : 0;
      result.success.shuffle = shuffle && piece!.hold(partition, shuffle);
      context.accept(partition, result);
    }
  };
  try {
    await (route.options ? cluster.withOptions(route.options, start) : start());
  } finally {
    forgetBlocks();
  }
}
