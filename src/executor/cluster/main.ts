/**
 * The process that the bridge starts for Spark's tasks. Its arguments are a pipe for its rows, one for requests, and
 * its folder. A request is a line of JSON: a `SparkTask`, whose `Work` is in a file.
 */
import { readFileSync } from "node:fs";
import { Socket } from "node:net";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { inspect } from "node:util";
import { deserialize } from "node:v8";
import { provideBroadcasts } from "../../closure/broadcast.js";
import { useMirror } from "../../closure/mirror.js";
import { Bucket, type SparkTask, type Work } from "../../plan/cluster.js";
import { SparkError } from "../../plan/errors.js";
import { Broadcasts } from "../broadcasts.js";
import { TaskProcess } from "../task-process.js";
import { Channel } from "./channel.js";
import { SERVICES } from "./services.js";
import { runStage } from "./stage.js";

const [rowsFd, requestsFd, scratch] = process.argv.slice(2);
const channel = new Channel(Number(rowsFd));

const host = new TaskProcess((reply) => channel.reply(reply), { fd: 0, reports: false, scratch });

const requests = createInterface(new Socket({ fd: Number(requestsFd), writable: false }));
const broadcasts = new Broadcasts();

async function serve(task: SparkTask): Promise<void> {
  const work = deserialize(readFileSync(join(task.folder, "work"))) as Work;
  useMirror(task.mirror, work.refused);
  broadcasts.startStage(task.files);
  provideBroadcasts((key) => {
    if ("destroyed" in work && work.destroyed.includes(key)) throw new SparkError("This broadcast was destroyed.");
    return broadcasts.get(key);
  });
  if (work.kind === "stage") return runStage(work, task, host, channel);
  if (work.kind === "udf") return (await import("./udf.js")).answerCalls(work, task, lines, channel);
  const service = SERVICES[work.name as keyof typeof SERVICES] as (...args: unknown[]) => unknown;
  channel.reply({ type: "answer", value: service(...work.args, task) });
}

const lines = requests[Symbol.asyncIterator]();

try {
  for await (const line of lines) {
    await serve(JSON.parse(line) as SparkTask);
    channel.row(Bucket.done);
  }
} catch (error) {
  channel.fail({ kind: "error", message: error instanceof SparkError ? error.message : inspect(error) });
}

process.exit(0);
