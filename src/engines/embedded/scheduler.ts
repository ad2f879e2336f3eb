/** Runs tasks on this machine's executors, and again if they fail or their input is lost. */
import { join } from "node:path";
import { localPath } from "../../io/local-path.js";
import { OutputFolder } from "../../io/output-folder.js";
import { discard } from "../../io/scratch.js";
import type { Goal } from "../../plan/engine.js";
import { SparkError, TaskError } from "../../plan/errors.js";
import { formatBytes } from "../../plan/settings.js";
import type { Slice, StageDefinition, Task, TaskFault, TaskSuccess } from "../../plan/task.js";
import { allOf, sizeOf, sum, type Dataset } from "../stages/dataset.js";
import { store } from "../stages/goals.js";
import { newStage, Scheduler } from "../stages/scheduler.js";
import type { JobRun, Output, PendingTask, Services, Stage } from "../stages/scheduler.js";
import { SliceBuilder } from "../stages/slice-builder.js";
import type { ExecutorPool } from "./executor-pool.js";
import type { TaskOutcome } from "./executor-process.js";

export interface Executors {
  pool: ExecutorPool;
  /** One more executor, started for the first query. It holds DuckDB, whose threads use every core. */
  queryPool(): ExecutorPool;
  nextTaskId(): number;
  newFile(kind: string): string;
}

/** A second executor rules out memory that an earlier task left behind; a third would only take time. */
const MAX_OUT_OF_MEMORY = 2;

function errorOf(outcome: TaskOutcome | null): string | null {
  if (outcome?.type === "lost") return `its executor ${outcome.outOfMemory ? "ran out of memory" : outcome.cause}`;
  return outcome?.type === "fault" ? `${outcome.fault.name}: ${outcome.fault.message}` : null;
}

export class EmbeddedScheduler extends Scheduler {
  constructor(
    services: Services,
    run: JobRun,
    private readonly executors: Executors,
  ) {
    super(services, run);
  }

  sourceLayout(): null {
    return null;
  }

  openOutput({ path, format }: Goal & { kind: "save" }): Output {
    const output = new OutputFolder(localPath(path, this.surroundings.folder), this.services.scratch);
    return {
      close: () => output.close(),
      write: async (dataset, site) => {
        const stage = newStage({
          ...{ name: site.operator, site, source: dataset.withSteps(site) },
          sink: { kind: "save", format },
          output: (taskId) => output.attemptFile(taskId),
          onResult: (partition, result) => output.accept(result.output, partition),
        });
        await this.run(stage, allOf(stage.source.count));
        output.commit();
      },
    };
  }

  async checkpoint(dataset: Dataset, folder: string | null): Promise<void> {
    const { site } = dataset;
    const output = (taskId: number): string =>
      folder === null ? this.executors.newFile("checkpoint") : join(folder, `task-${taskId}`);
    const stored = await store({ name: "checkpoint", site, source: dataset.withSteps(site), output }, this);
    if (dataset.checkpoint) return stored.clear();
    dataset.cutLineage(stored, folder === null);
    if (folder === null) this.services.stored(stored.bytes);
  }

  protected newBuilder(): SliceBuilder {
    return new SliceBuilder((kind) => this.executors.newFile(kind));
  }

  protected async dispatch(
    stage: Stage,
    builder: SliceBuilder,
    tasks: PendingTask[],
    done: (partition: number) => void,
  ): Promise<void> {
    const definition = this.define(stage, builder);
    await Promise.all(
      tasks.map(async ([partition, slice]) => {
        try {
          if (await this.attempt(stage, definition, builder, partition, slice)) done(partition);
        } catch (error) {
          this.controller.abort(error);
        }
      }),
    );
    for (const file of builder.caching.keys()) discard(file);
  }

  /** Runs one attempt at a task. It returns false if another is due, and throws if the job must end. */
  private async attempt(
    stage: Stage,
    definition: StageDefinition,
    builder: SliceBuilder,
    partition: number,
    slice: Slice,
  ): Promise<boolean> {
    const { executors, controller } = this;
    const tracker = stage.tracker!;
    const { thrown, lost } = stage.attempts.get(partition) ?? { thrown: 0, lost: 0 };
    const id = executors.nextTaskId();
    const output = stage.output?.(id) ?? executors.newFile("shuffle");
    const task: Task = {
      id,
      partition,
      attempt: thrown + lost,
      slice,
      output,
      spillFolder: executors.newFile("spill"),
    };
    const blocks: Uint8Array[] = [];
    let started = null as { at: number; executor: string } | null;
    const forgetBlocks = (): void => blocks.splice(0).forEach((block) => stage.onBlock?.(-block.length));
    const listener = {
      started: (executor: string): void => ((started = { at: performance.now(), executor }), tracker.update(id)),
      counters: (values: number[]): void => tracker.update(id, values),
      block: (block: Uint8Array | null): void => {
        if (!block) return forgetBlocks();
        blocks.push(block);
        try {
          stage.onBlock?.(block.length);
        } catch (error) {
          controller.abort(error);
        }
      },
    };
    const pool = slice.input.kind === "query" ? executors.queryPool() : executors.pool;
    const outcome = await pool.run(definition, task, listener, controller.signal);
    const success = outcome?.type === "success" ? outcome.success : null;
    const isResult = success && definition.sink.kind === "results";
    const report = {
      ...{ partition, attempt: task.attempt, executor: started?.executor ?? "", groupings: success?.groupings ?? [] },
      milliseconds: started ? performance.now() - started.at : 0,
      resultRecords: isResult ? success.records : 0,
      resultBytes: isResult ? sum(blocks.map(({ length }) => length)) : 0,
      error: errorOf(outcome),
    };
    tracker.ended(id, { ...report, status: success ? "done" : outcome ? "failed" : "cancelled" }, success?.counters);
    if (outcome?.type === "success") {
      this.keepCached(builder, outcome.success);
      this.accept(stage, partition, {
        blocks,
        classes: outcome.success.classes,
        success: outcome.success,
        output,
      });
      return true;
    }

    if (started) [output, task.spillFolder].forEach(discard);
    if (!outcome) throw new SparkError("The SparkContext was stopped.");
    forgetBlocks();
    this.noteFailure(stage, builder, task, outcome);
    return false;
  }

  private keepCached(builder: SliceBuilder, { persisted }: TaskSuccess): void {
    for (const written of persisted) {
      const { dataset, partition } = builder.caching.get(written.file)!;
      if (!dataset.cache || dataset.cache.files.has(partition)) continue;
      builder.caching.delete(written.file);
      dataset.cache.files.set(partition, written);
      this.services.stored(sizeOf(written));
    }
  }

  private noteFailure(
    stage: Stage,
    builder: SliceBuilder,
    task: Task,
    outcome: Exclude<TaskOutcome, { type: "success" }>,
  ): void {
    const { settings } = this.services;
    const attempts = stage.attempts.get(task.partition) ?? { thrown: 0, lost: 0 };
    stage.attempts.set(task.partition, attempts);
    const fault = outcome.type === "fault" ? outcome.fault : this.lossAsFault(stage, outcome);
    if (fault.lostFile) for (const store of builder.stores) store.verify();
    const maxLosses = outcome.type === "lost" && outcome.outOfMemory ? MAX_OUT_OF_MEMORY : settings.maxExecutorLosses;
    const isLoss = outcome.type === "lost" || fault.lostFile !== null;
    if (isLoss ? ++attempts.lost < maxLosses : ++attempts.thrown < settings.maxFailures) return;
    throw new TaskError({ ...fault, stage: stage.tracker!.id, task: task.partition, attempts: task.attempt + 1 });
  }

  private lossAsFault({ site }: Stage, { outOfMemory, cause }: TaskOutcome & { type: "lost" }): TaskFault {
    const message = outOfMemory
      ? `An executor ran out of memory (${formatBytes(this.services.settings.executorMemory)}). One record, and all the ` +
        "values of one key in groupByKey or cogroup, must fit. Use reduceByKey or aggregateByKey, or raise spark.executor.memory."
      : `An executor ${cause} while running a task.`;
    return { name: "ExecutorLost", message, stack: "", site, record: null, origin: null, lostFile: null };
  }
}
