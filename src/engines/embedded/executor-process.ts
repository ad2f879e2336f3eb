import { spawn, type ChildProcess } from "node:child_process";
import type { Duplex } from "node:stream";
import { fileURLToPath } from "node:url";
import { encodeFrame, frameReader } from "../../io/frames.js";
import type { EngineEvent } from "../../plan/engine.js";
import { nodeFlags } from "../../plan/settings.js";
import { ExecutorFd } from "../../plan/task.js";
import type { ExecutorReply, ExecutorRequest, StageDefinition, Task, TaskFault, TaskSuccess } from "../../plan/task.js";

export type TaskOutcome =
  | { type: "success"; success: TaskSuccess }
  | { type: "fault"; fault: TaskFault }
  | { type: "lost"; outOfMemory: boolean; cause: string };

export interface TaskListener {
  /** Given the process id of the executor. */
  started(executor: string): void;
  counters(values: number[]): void;
  /** Null means that the blocks so far are void. */
  block(block: Uint8Array | null): void;
}

export interface ExecutorOptions {
  memoryBytes: number;
  scratch: string;
  emit: (event: EngineEvent) => void;
}

const MAIN = fileURLToPath(new URL("../../executor/main.js", import.meta.url));
const KEPT_STDERR = 4000;
/** How long to wait for a dead executor's last words, if something else holds its pipes open. */
const LAST_WORDS_MS = 200;
const V8_CRASH_REPORT = /<--- Last few GCs|FATAL ERROR:|# Fatal /;

/** One child process, running one task at a time. */
export class ExecutorProcess {
  alive = true;
  readonly exited: Promise<void>;
  private readonly child: ChildProcess;
  private readonly requests: Duplex | undefined;
  private stage: StageDefinition | null = null;
  private current: { id: number; listener: TaskListener; settle: (outcome: TaskOutcome) => void } | null = null;
  private stderr = "";
  private output: (ExecutorReply & { type: "output" })[] = [];

  constructor(private readonly options: ExecutorOptions) {
    this.child = spawn(process.execPath, [...nodeFlags(options.memoryBytes), MAIN, options.scratch], {
      // The watchdog reads and writes its pipe at once. On Windows, only an overlapped pipe allows that.
      stdio: ["ignore", "pipe", "pipe", "pipe", "pipe", "overlapped"],
      // Its own process group keeps the terminal's Ctrl-C away, and lets one signal end all that it started.
      detached: process.platform !== "win32",
      windowsHide: true,
    });
    const pipes = (this.child.stdio ?? []) as (Duplex | undefined)[];
    for (const pipe of pipes) pipe?.on("error", () => {});
    this.requests = pipes[ExecutorFd.requests];
    const readReplies = frameReader<ExecutorReply>((reply) => this.receive(reply));
    pipes[ExecutorFd.replies]?.on("data", (chunk: Buffer) => (readReplies(chunk), this.flushOutput()));
    pipes[ExecutorFd.watchdog]?.on(
      "data",
      frameReader<number[]>(([id, ...counters]) => {
        if (this.current?.id === id) this.current.listener.counters(counters);
      }),
    );
    pipes[1]?.on("data", (data: Buffer) => options.emit({ type: "output", stream: "stdout", data }));
    pipes[2]?.on("data", (data: Buffer) => {
      const isReport = V8_CRASH_REPORT.test(this.stderr);
      this.stderr = isReport ? this.stderr + data.toString() : (this.stderr + data.toString()).slice(-KEPT_STDERR);
      if (!V8_CRASH_REPORT.test(this.stderr)) options.emit({ type: "output", stream: "stderr", data });
    });
    this.exited = this.watchExit();
  }

  get idle(): boolean {
    return this.alive && !this.current;
  }

  run(stage: StageDefinition, task: Task, listener: TaskListener): Promise<TaskOutcome> {
    const request: ExecutorRequest = { stage: stage === this.stage ? null : stage, task };
    const frame = encodeFrame(request);
    this.stage = stage;
    return new Promise((settle) => {
      this.current = { id: task.id, listener, settle };
      this.requests?.write(frame);
      listener.started(String(this.child.pid));
    });
  }

  kill(): void {
    this.alive = false;
    const { pid } = this.child;
    try {
      if (process.platform === "win32") this.child.kill();
      else if (pid !== undefined) process.kill(-pid, "SIGKILL");
    } catch {
      // Already gone.
    }
  }

  private async watchExit(): Promise<void> {
    const closed = new Promise((resolve) => this.child.once("close", resolve));
    const cause = await new Promise<string>((resolve) => {
      this.child.on("error", (error) => resolve(`could not be started (${error.message})`));
      this.child.on("exit", (status, signal) =>
        resolve(signal ? `was killed by ${signal}` : `exited with status ${status}`),
      );
    });
    this.kill();
    await Promise.race([closed, new Promise((resolve) => setTimeout(resolve, LAST_WORDS_MS))]);
    for (const pipe of this.child.stdio ?? []) pipe?.destroy();
    this.settle({
      type: "lost",
      outOfMemory: /out of memory|invalid (size|array length)|Allocation failed/i.test(this.stderr),
      cause,
    });
  }

  private settle(outcome: TaskOutcome): void {
    const { current } = this;
    this.current = null;
    current?.settle(outcome);
  }

  private receive(reply: ExecutorReply): void {
    if (reply.type === "output") {
      if (this.output[0]?.stream !== reply.stream) this.flushOutput();
      return void this.output.push(reply);
    }
    this.flushOutput();
    if (reply.type === "notice") this.options.emit(reply);
    else if (reply.type === "block") this.current?.listener.block(reply.block);
    else if (reply.type === "restart") this.current?.listener.block(null);
    else this.settle(reply);
  }

  /** Passes on the writes that arrived together as one. */
  private flushOutput(): void {
    const writes = this.output.splice(0);
    if (writes.length > 0) this.options.emit({ ...writes[0], data: Buffer.concat(writes.map(({ data }) => data)) });
  }
}
