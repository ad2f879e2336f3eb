/** What outlives a job on a cluster: saves, checkpoints, and the tables that Datasets are made of. */
import { randomBytes } from "node:crypto";
import { posix } from "node:path";
import { STAGING_PREFIX } from "../../io/scratch.js";
import type { Goal } from "../../plan/engine.js";
import { SparkError, type CallSite } from "../../plan/errors.js";
import type { Records, Step } from "../../plan/steps.js";
import type { Sink } from "../../plan/task.js";
import { allOf, type Dataset, type StoredPartitions } from "../stages/dataset.js";
import { newStage, type Output } from "../stages/scheduler.js";
import { linesOf, type Piece, type Held } from "./pieces.js";
import { filter, project, range, read, type Message } from "./plans.js";
import { following } from "./progress.js";
import type { SparkScheduler, SparkStageSpec } from "./scheduler.js";
import { exists, filePath, qualified } from "./sources.js";

type Save = Goal & { kind: "save" };

/** Lines on the cluster. Each row's `data` has one or more. */
export interface Lines {
  rows: Message;
  pieces: Piece[];
  results: Records[];
}

export async function storeLines(
  scheduler: SparkScheduler,
  dataset: Dataset,
  site: CallSite,
  sink: Sink,
  ...steps: Step[]
): Promise<Lines> {
  const pieces: Piece[] = [];
  const results: Records[] = [];
  const source = dataset.withSteps(site, ...steps);
  const onResult = (partition: number, { blocks, classes }: Records): Records =>
    (results[partition] = { blocks, classes });
  const spec = { name: site.operator, site, source, sink, pieces, onResult };
  try {
    await scheduler.run(newStage(spec), allOf(source.count));
  } catch (error) {
    for (const piece of pieces) piece.release();
    throw error;
  }
  return {
    rows: pieces.length > 0 ? linesOf(pieces, source.count) : project(range(0, 1), "x'' as data"),
    pieces,
    results,
  };
}

async function write(scheduler: SparkScheduler, input: Message, source: string, path: string): Promise<void> {
  const progress = following(scheduler.jobRun.job, "write", null);
  const command = { writeOperation: { input, source, path, mode: "SAVE_MODE_ERROR_IF_EXISTS" } };
  await scheduler.cluster.execute({ command }, scheduler.signal, progress);
}

/** Spark's own writer names the files, and commits them. */
async function hadoopOutput(scheduler: SparkScheduler, { format }: Save, url: string): Promise<Output> {
  if (format === "objects")
    throw new SparkError(
      `On a cluster, saveAsObjectFile needs a file: path on a disk that the executors share, not ${url}. Use toDS().write.parquet(path).`,
    );
  if (await exists(scheduler.cluster, url))
    throw new SparkError(`The output folder ${url} already exists. Remove it, or save under another name.`);
  let lines: Lines | undefined;
  return {
    close: () => lines?.pieces.forEach((piece) => piece.release()),
    async write(dataset, site) {
      lines = await storeLines(scheduler, dataset, site, { kind: "save", format });
      await write(scheduler, project(lines.rows, "cast(data as string)"), "text", url);
    },
  };
}

/** The tasks write the files, and one more puts them in place. */
async function diskOutput(scheduler: SparkScheduler, { format }: Save, path: string): Promise<Output> {
  const { cluster, signal } = scheduler;
  await cluster.service("checkOutput", [path], signal);
  const staging = posix.join(posix.dirname(path), STAGING_PREFIX + randomBytes(6).toString("hex"));
  let isLeft = false;
  return {
    close: () => void (isLeft && cluster.service("discard", [staging]).catch(() => {})),
    async write(dataset, site) {
      isLeft = true;
      const spec: SparkStageSpec = {
        name: site.operator,
        site,
        source: dataset.withSteps(site),
        sink: { kind: "save", format },
        staging,
      };
      const parts = (await scheduler.runAll(spec)).map(({ output }) => output);
      await cluster.service("commit", [path, parts, staging], signal);
      isLeft = false;
    },
  };
}

export async function openOutput(scheduler: SparkScheduler, goal: Save): Promise<Output> {
  const url = await qualified(scheduler.cluster, goal.path);
  const path = filePath(url);
  return path === null ? hadoopOutput(scheduler, goal, url) : diskOutput(scheduler, goal, posix.resolve(path));
}

/** Writes the pieces as Parquet, and has them read from there. */
export async function storeCheckpoint(
  scheduler: SparkScheduler,
  stored: StoredPartitions,
  folder: string,
): Promise<void> {
  const copies = new Map<Piece, Piece>();
  for (const [partition, written] of stored.files) {
    const { piece, unit } = (written as Held).holder;
    if (!copies.has(piece)) {
      const path = `${folder}/piece-${piece.id}`;
      await write(scheduler, filter(piece.rows, "bucket >= 0"), "parquet", path);
      const rows = read("parquet", [path], { __globPaths__: "false" }, "unit int, bucket int, data binary");
      copies.set(piece, piece.copiedTo(rows));
    }
    stored.files.set(partition, copies.get(piece)!.hold(unit, written));
    written.holder!.release();
  }
}
