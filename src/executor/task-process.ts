/** Makes this process fit to run tasks, whichever engine started it. */
import { inspect } from "node:util";
import { Worker } from "node:worker_threads";
import { becomeExecutor } from "../closure/identity.js";
import { provideModule } from "../closure/modules.js";
import { Counter, COUNTERS, type ExecutorReply, type StageDefinition, type Task } from "../plan/task.js";
import * as api from "./exports.js";
import { runTask } from "./run-task.js";
import type { WatchdogData } from "./watchdog.js";

export class TaskProcess {
  private readonly status = new Float64Array(new SharedArrayBuffer((1 + COUNTERS) * Float64Array.BYTES_PER_ELEMENT));
  private failTask: ((error: unknown) => void) | null = null;

  constructor(
    private readonly reply: (message: ExecutorReply) => void,
    parent: Omit<WatchdogData, "status">,
  ) {
    const workerData: WatchdogData = { status: this.status, ...parent };
    const quiet = { execArgv: [], env: {}, stdout: true, stderr: true };
    new Worker(new URL("./watchdog.js", import.meta.url), { workerData, ...quiet });
    becomeExecutor();
    provideModule("sparkts", api);
    Error.stackTraceLimit = 30;

    for (const stream of ["stdout", "stderr"] as const) {
      process[stream].write = (chunk: string | Uint8Array, ...rest: unknown[]): boolean => {
        reply({ type: "output", stream, data: typeof chunk === "string" ? Buffer.from(chunk) : chunk });
        const done = rest.at(-1);
        if (typeof done === "function") process.nextTick(done);
        return true;
      };
    }
    for (const event of ["uncaughtException", "unhandledRejection"])
      process.on(event, (error: unknown) => this.onStrayError(error));
    new PerformanceObserver((list) => {
      for (const { duration } of list.getEntries()) this.status[1 + Counter.gcMilliseconds] += duration;
    }).observe({ entryTypes: ["gc"] });
  }

  async run(stage: StageDefinition, task: Task): Promise<ExecutorReply> {
    const { status, reply } = this;
    const strayError = new Promise<never>((_, reject) => (this.failTask = reject));
    strayError.catch(() => {});
    status.fill(0)[0] = task.id;
    const outcome = await runTask(stage, task, { counters: status.subarray(1), reply, strayError });
    status[0] = 0;
    this.failTask = null;
    return outcome;
  }

  private onStrayError(error: unknown): void {
    if (this.failTask) return this.failTask(error);
    const text = error instanceof Error ? String(error) : inspect(error);
    this.reply({
      type: "notice",
      text: `Work that a finished task left running has failed (${text}). Return or await its promise.`,
    });
  }
}
