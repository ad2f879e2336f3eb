/** Runs tasks on this machine's executors, and again if they fail or their input is lost. */
import { join } from "node:path";
import { localPath } from "../../io/local-path.js";
import { OutputFolder } from "../../io/output-folder.js";
import { discard } from "../../io/scratch.js";
import type { Goal } from "../../plan/engine.js";
import { SparkError, TaskError } from "../../plan/errors.js";
import { formatBytes } from "../../plan/settings.js";
import type { Slice, StageDefinition, Task, TaskFault, TaskSuccess } from "../../plan/task.js";
import { allOf, sum, type Dataset } from "../stages/dataset.js";
import { store } from "../stages/goals.js";
import { newStage, Scheduler } from "../stages/scheduler.js";
import type { JobRun, Output, PendingTask, Services, Stage } from "../stages/scheduler.js";
import { SliceBuilder } from "../stages/slice-builder.js";
import type { BroadcastFiles } from "./broadcast-files.js";
import type { ExecutorPool } from "./executor-pool.js";
import type { TaskOutcome } from "./executor-process.js";
import { forgetLostFiles } from "./lost-files.js";

export interface Executors {
  pool: ExecutorPool;
  /** One more executor, started for the first query. It holds DuckDB, whose threads use every core. */
  queryPool(): ExecutorPool;
  broadcasts: BroadcastFiles;
  nextTaskId(): number;
  newFile(kind: string): string;
}

/** A second executor rules out memory that an earlier task left behind; a third would only take time. */
const MAX_OUT_OF_MEMORY = 2;

function errorOf(outcome: TaskOutcome | null): string | null {
  if (outcome?.type === "lost") return `its executor ${outcome.outOfMemory ? "ran out of memory" : outcome.cause}`;
  return outcome?.type === "fault" ? `${outcome.fault.name}: ${outcome.fault.message}` : null;
}

/** The tasks of a stage that are started together. */
interface Round {
  stage: Stage;
  definition: StageDefinition;
  builder: SliceBuilder;
  /** The files that they have found missing or damaged. */
  lostFiles: Set<string>;
}

export class EmbeddedScheduler extends Scheduler {
  /** The files that this job has written, or written again. */
  private readonly written = new Set<string>();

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
        const files = new Map<number, string>();
        const stage = newStage({
          name: site.operator,
          site,
          source: dataset.withSteps(site),
          sink: { kind: "save", format },
          output: (taskId) => output.attemptFile(taskId),
          onResult: (partition, result) => files.set(partition, result.output),
          retract: (partition, hasEffects) => {
            discard(files.get(partition)!);
            return !hasEffects;
          },
        });
        await this.run(stage, allOf(stage.source.count));
        for (const [partition, file] of files) output.accept(file, partition);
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

  /** A partition that several tasks would cache is cached first, so that they all see the same records. */
  protected override async prepare({ caching }: SliceBuilder): Promise<boolean> {
    const seen = new Set<string>();
    const repeated = [...caching.values()].filter(
      ({ dataset, partition }) => seen.size === seen.add(`${dataset.id} ${partition}`).size,
    );
    if (repeated.length === 0) return false;
    const [{ dataset }] = repeated;
    const { site } = dataset;
    const partitions = new Set(repeated.filter((other) => other.dataset === dataset).map(({ partition }) => partition));
    const source = dataset.withSteps(site);
    const sink = { kind: "discard" } as const;
    const stage = newStage({ name: site.operator, site, source, sink, counted: new Set(), retract: () => true });
    await this.run(stage, [...partitions]);
    return true;
  }

  protected async dispatch(
    stage: Stage,
    builder: SliceBuilder,
    tasks: PendingTask[],
    done: (partition: number) => void,
  ): Promise<void> {
    const round: Round = { stage, builder, definition: this.define(stage, builder), lostFiles: new Set() };
    await Promise.all(
      tasks.map(async ([partition, slice]) => {
        try {
          if (await this.attempt(round, partition, slice)) done(partition);
        } catch (error) {
          this.controller.abort(error);
        }
      }),
    );
    for (const file of builder.caching.keys()) discard(file);
    if (round.lostFiles.size > 0) await forgetLostFiles(builder.stores, round.lostFiles, this.controller.signal);
  }

  /** Runs one attempt at a task. It returns false if another is due, and throws if the job must end. */
  private async attempt(round: Round, partition: number, slice: Slice): Promise<boolean> {
    const { stage, definition } = round;
    const { executors, controller } = this;
    const tracker = stage.tracker!;
    const attempts = stage.attempts.get(partition) ?? { started: 0, thrown: 0, lost: 0 };
    stage.attempts.set(partition, attempts);
    const id = executors.nextTaskId();
    const output = stage.output?.(id) ?? executors.newFile("shuffle");
    const task: Task = {
      id,
      partition,
      attempt: attempts.started++,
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
      this.written.add(output);
      this.keepCached(round, outcome.success);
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
    this.noteFailure(round, task, outcome);
    return false;
  }

  private keepCached({ stage, builder }: Round, { persisted }: TaskSuccess): void {
    for (const written of persisted) {
      const { dataset, partition, edition } = builder.caching.get(written.file)!;
      if (!dataset.cache) continue;
      const rival = dataset.cache.files.get(partition);
      if (rival) {
        // Another job cached it meanwhile. A result may differ from that one, but what is stored must not.
        if (rival.digest === written.digest) edition.follow(rival.edition!);
        else if (stage.sink.kind !== "results" && stage.sink.kind !== "save") edition.supersede();
        continue;
      }
      builder.caching.delete(written.file);
      this.written.add(written.file);
      this.keep(dataset.cache, partition, { ...written, edition }, dataset.site);
    }
  }

  /** Throws unless the task is due another attempt. */
  private noteFailure(round: Round, task: Task, outcome: Exclude<TaskOutcome, { type: "success" }>): void {
    const { stage } = round;
    const { maxExecutorLosses, maxFailures } = this.services.settings;
    const attempts = stage.attempts.get(task.partition)!;
    const fault = outcome.type === "fault" ? outcome.fault : this.lossAsFault(stage, outcome);
    const failure = { ...fault, stage: stage.tracker!.id, task: task.partition, attempts: task.attempt + 1 };
    const { lostFile } = fault;
    if (lostFile !== null) {
      const isFirstLoss = this.isFirstLoss(round, lostFile);
      const obstacle = this.noteLoss(round, lostFile);
      if (obstacle !== null) throw new TaskError({ ...failure, message: obstacle });
      if (isFirstLoss || ++attempts.lost < maxExecutorLosses) return;
    } else if (outcome.type === "lost") {
      if (++attempts.lost < (outcome.outOfMemory ? MAX_OUT_OF_MEMORY : maxExecutorLosses)) return;
    } else if (++attempts.thrown < maxFailures) {
      return;
    }
    throw new TaskError(failure);
  }

  /**
   * Whether the file is from before this job, and can be made again. Such a loss costs a task none of its attempts: when
   * a whole folder has been cleaned, it may come upon one for every cache in its lineage.
   */
  private isFirstLoss({ builder, lostFiles }: Round, file: string): boolean {
    if (this.executors.broadcasts.holds(file)) return !this.written.has(file) || lostFiles.has(file);
    return !this.written.has(file) && [...builder.files].some((read) => read.file === file);
  }

  /** Gives the reason if no further attempt can succeed. */
  private noteLoss({ lostFiles }: Round, file: string): string | null {
    const { broadcasts } = this.executors;
    if (lostFiles.has(file)) return null;
    lostFiles.add(file);
    if (!broadcasts.holds(file)) return null;
    this.written.add(file);
    return broadcasts.restore(file);
  }

  private lossAsFault({ site }: Stage, { outOfMemory, cause }: TaskOutcome & { type: "lost" }): TaskFault {
    const message = outOfMemory
      ? `An executor ran out of memory (${formatBytes(this.services.settings.executorMemory)}). One record, and all the ` +
        "values of one key in groupByKey or cogroup, must fit. Use reduceByKey or aggregateByKey, or raise spark.executor.memory."
      : `An executor ${cause} while running a task.`;
    return { name: "ExecutorLost", message, stack: "", site, record: null, origin: null, lostFile: null };
  }
}
