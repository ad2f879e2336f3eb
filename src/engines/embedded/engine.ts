/** The embedded engine: its executors are processes on this machine, and what they store is in one folder. */
import { join } from "node:path";
import type { EngineMessage } from "../../plan/engine-thread.js";
import type { Settings } from "../../plan/settings.js";
import type { Records } from "../../plan/steps.js";
import { counter, StageEngine } from "../stages/engine.js";
import type { JobRun } from "../stages/scheduler.js";
import { BroadcastFiles } from "./broadcast-files.js";
import { ExecutorPool } from "./executor-pool.js";
import { EmbeddedScheduler, type Executors } from "./scheduler.js";

export class EmbeddedEngine extends StageEngine {
  private readonly executors: Executors;
  private queryPool: ExecutorPool | null = null;

  constructor(settings: Settings, scratch: string, send: (message: EngineMessage) => void) {
    super(settings, scratch, send);
    const nextFile = counter(0);
    const options = { memoryBytes: settings.executorMemory, scratch, emit: send };
    this.executors = {
      pool: new ExecutorPool(settings.cores, options),
      queryPool: () => (this.queryPool ??= new ExecutorPool(1, options)),
      broadcasts: new BroadcastFiles(scratch),
      nextTaskId: counter(1),
      newFile: (kind) => join(scratch, `${kind}-${nextFile()}`),
    };
  }

  broadcast(key: string, value: Records | null): void {
    const { broadcasts } = this.executors;
    if (value) broadcasts.add(key, value);
    else broadcasts.remove(key);
  }

  async stop(): Promise<void> {
    this.cancel(null);
    await Promise.all([this.executors.pool.stop(), this.queryPool?.stop()]);
  }

  protected scheduler(run: JobRun): EmbeddedScheduler {
    return new EmbeddedScheduler(this.services, run, this.executors);
  }
}
