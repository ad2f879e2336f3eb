import type { StageDefinition, Task } from "../../plan/task.js";
import { ExecutorProcess, type ExecutorOptions, type TaskListener, type TaskOutcome } from "./executor-process.js";

interface Waiting {
  signal: AbortSignal;
  start(executor: ExecutorProcess): void;
  drop(): void;
}

/** One executor for each core, started ahead of need. Tasks are served first come, first served. */
export class ExecutorPool {
  private readonly executors: ExecutorProcess[];
  private readonly running = new Map<ExecutorProcess, AbortSignal>();
  private readonly watched = new WeakSet<AbortSignal>();
  private queue: Waiting[] = [];
  private stopped = false;

  constructor(
    size: number,
    private readonly options: ExecutorOptions,
  ) {
    this.executors = Array.from({ length: size }, () => new ExecutorProcess(options));
  }

  /** Resolves with null if `signal` aborts first. A running task is stopped by killing its executor. */
  run(stage: StageDefinition, task: Task, listener: TaskListener, signal: AbortSignal): Promise<TaskOutcome | null> {
    if (signal.aborted || this.stopped) return Promise.resolve(null);
    if (!this.watched.has(signal)) signal.addEventListener("abort", () => this.abort(signal), { once: true });
    this.watched.add(signal);
    return new Promise((resolve, reject) => {
      const use = async (executor: ExecutorProcess): Promise<TaskOutcome | null> => {
        try {
          const outcome = await executor.run(stage, task, listener);
          return signal.aborted ? null : outcome;
        } finally {
          this.running.delete(executor);
          // Later than the caller hears of a failure, so that a doomed stage starts no more tasks.
          setImmediate(() => this.dispatch());
        }
      };
      this.queue.push({
        signal,
        start: (executor) => void use(executor).then(resolve, reject),
        drop: () => resolve(null),
      });
      this.dispatch();
    });
  }

  async stop(): Promise<void> {
    this.stopped = true;
    for (const waiting of this.queue.splice(0)) waiting.drop();
    for (const executor of this.executors) executor.kill();
    await Promise.all(this.executors.map((executor) => executor.exited));
  }

  private abort(signal: AbortSignal): void {
    for (const waiting of this.queue) if (waiting.signal === signal) waiting.drop();
    this.queue = this.queue.filter((waiting) => waiting.signal !== signal);
    for (const [executor, owner] of this.running) if (owner === signal && !executor.idle) executor.kill();
  }

  private dispatch(): void {
    if (this.stopped) return;
    this.executors.forEach((executor, slot) => {
      if (this.running.has(executor)) return;
      if (!executor.alive) executor = this.executors[slot] = new ExecutorProcess(this.options);
      const next = this.queue.shift();
      if (!next) return;
      this.running.set(executor, next.signal);
      next.start(executor);
    });
  }
}
