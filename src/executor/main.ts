/** The executor process: it takes tasks from a pipe, one at a time. */
import { Socket } from "node:net";
import { inspect } from "node:util";
import { provideBroadcasts } from "../closure/broadcast.js";
import { writeAll } from "../io/file-writer.js";
import { encodeFrame, frameReader } from "../io/frames.js";
import { ExecutorFd } from "../plan/task.js";
import type { ExecutorReply, ExecutorRequest, StageDefinition, Surroundings } from "../plan/task.js";
import { Broadcasts, readChecked } from "./broadcasts.js";
import { TaskProcess } from "./task-process.js";

/** Blocks while the driver is behind, so that results and output never pile up here. */
function reply(message: ExecutorReply): void {
  const frame = encodeFrame(message);
  try {
    writeAll(ExecutorFd.replies, frame);
  } catch {
    // The driver is gone, and the watchdog is about to end this process.
  }
}

const host = new TaskProcess(reply, { fd: ExecutorFd.watchdog, reports: true, scratch: process.argv[2] });
const broadcasts = new Broadcasts(readChecked);
provideBroadcasts((key) => broadcasts.get(key));

function adopt({ folder, argv, env }: Surroundings): void {
  process.argv = argv;
  if (folder !== process.cwd()) process.chdir(folder);
  for (const name of Object.keys(process.env)) if (!(name in env)) delete process.env[name];
  for (const [name, value] of Object.entries(env)) if (process.env[name] !== value) process.env[name] = value;
}

let stage: StageDefinition;

async function serve({ stage: next, task }: ExecutorRequest): Promise<void> {
  if (next) {
    stage = next;
    adopt(stage.surroundings);
    broadcasts.startStage(stage.broadcastFolder);
  }
  reply(await host.run(stage, task));
}

function crash(error: unknown): void {
  writeAll(2, Buffer.from(`${inspect(error)}\n`));
  process.exit(1);
}

new Socket({ fd: ExecutorFd.requests })
  .on(
    "data",
    frameReader<ExecutorRequest>((request) => void serve(request).catch(crash)),
  )
  .on("error", () => {});
