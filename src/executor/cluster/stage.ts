/** Runs the tasks whose rows are in one partition of Spark's, and turns what they write into rows. */
import { closeSync, existsSync, openSync, readSync } from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { discard } from "../../io/scratch.js";
import { BLOCK_HEADER, type SparkTask, type StageWork, type FedTask } from "../../plan/cluster.js";
import { SparkError } from "../../plan/errors.js";
import type { BlockFile, TaskFault, FileSplit } from "../../plan/task.js";
import type { TaskProcess } from "../task-process.js";
import type { Channel } from "./channel.js";
import { bindInputs } from "./inputs.js";

const CHUNK_BYTES = 256 * 1024;

/** Gives the summary with one entry for each bucket, which is all that the driver needs. */
function sendBlocks(written: BlockFile, piece: number, channel: Channel): BlockFile {
  const { index } = written;
  const sizes = new Map<number, number>();
  const fd = index.length > 0 ? openSync(written.file, "r") : null;
  for (let i = 0; i < index.length; i += 3) {
    const [bucket, offset, length] = index.slice(i, i + 3);
    const row = Buffer.allocUnsafe(BLOCK_HEADER + length);
    [piece, channel.unit, bucket, i / 3, length].forEach((value, at) => row.writeUInt32LE(value, 4 * at));
    readSync(fd!, row, BLOCK_HEADER, length, offset);
    channel.row(bucket, row);
    sizes.set(bucket, (sizes.get(bucket) ?? 0) + length);
  }
  if (fd !== null) closeSync(fd);
  return { ...written, index: [...sizes].flatMap(([bucket, size]) => [bucket, 0, size]) };
}

/** Each row is whole lines without the last line end, and its bucket is its position. */
function sendLines(file: string, channel: Channel): void {
  const fd = openSync(file, "r");
  let held: Buffer[] = [];
  for (let position = 0; ;) {
    const buffer = Buffer.allocUnsafe(CHUNK_BYTES);
    const chunk = buffer.subarray(0, readSync(fd, buffer));
    if (chunk.length === 0) return closeSync(fd);
    const end = chunk.lastIndexOf(10);
    if (end >= 0) channel.row(position++, ...held.splice(0), chunk.subarray(0, end));
    held = [...held, chunk.subarray(end + 1)];
  }
}

/** Names the user's files in place of the copies. Lines can only be counted from a file's start. */
function withOriginals(fault: TaskFault, originals: Map<string, FileSplit>, rename: Channel["rename"]): TaskFault {
  const { origin } = fault;
  const split = origin && originals.get(origin.file);
  const line = split?.start === 0 ? origin!.line : null;
  return { ...fault, message: rename(fault.message), origin: split ? { ...origin, file: split.path, line } : origin };
}

function tasksOf({ feed, tasks }: StageWork, { keys, partition }: SparkTask): FedTask[] {
  if (feed === "rows") {
    const [{ key, slice }] = tasks;
    return [{ key, partition, slice }];
  }
  if (keys.some((key) => !tasks.some((task) => task.key === key)))
    throw new SparkError("An input file has grown since it was listed. Read it again.");
  return tasks.filter(({ key }) => keys.includes(key));
}

export async function runStage(work: StageWork, spark: SparkTask, host: TaskProcess, channel: Channel): Promise<void> {
  const { folder, attempt, attemptId } = spark;
  const stage = { ...work.stage, id: spark.stage };
  let originals = new Map<string, FileSplit>();
  const rename = (text: string): string =>
    [...originals].reduce((all, [copy, { path }]) => all.replaceAll(copy, path), text);
  channel.rename = rename;
  process.argv = stage.surroundings.argv;
  if (existsSync(stage.surroundings.folder)) process.chdir(stage.surroundings.folder);
  const rowFolder = join(folder, "rows");
  for (const { step } of stage.steps) if (step.op === "writeRows") step.folder = rowFolder;
  for (const fed of tasksOf(work, spark)) {
    const { partition, slice } = fed;
    const started = performance.now();
    Object.assign(channel, { unit: partition, printed: "" });
    originals = bindInputs(work, fed, spark);
    const output = join(work.staging ?? folder, `attempt-${attemptId}-${partition}`);
    const task = { id: attemptId, partition, attempt, slice, output, spillFolder: join(folder, `spill-${partition}`) };
    const outcome = await host.run(stage, task);
    if (outcome.type === "fault") {
      const fault = withOriginals(outcome.fault, originals, rename);
      channel.fail({ kind: "task", fault, printed: channel.printed, partition, stage: stage.id, attempt });
    }
    if (outcome.type === "success" && outcome.success.shuffle)
      outcome.success.shuffle = sendBlocks(outcome.success.shuffle, work.piece, channel);
    if (stage.sink.kind === "save" && work.staging === null) sendLines(output, channel);
    if (existsSync(rowFolder)) sendLines(join(rowFolder, `part-${partition}`), channel);
    for (const path of [rowFolder, ...(work.staging === null ? [output] : [])]) discard(path);
    channel.reply(outcome);
    channel.reply({
      type: "end",
      task: { ...spark, keys: [] },
      executor: hostname(),
      milliseconds: performance.now() - started,
      output,
    });
  }
}
