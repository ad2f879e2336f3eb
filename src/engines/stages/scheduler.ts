/** Runs the stages of one job: the shuffles that a stage needs come first, and what fails or is lost runs again. */
import type { EngineEvent, Goal } from "../../plan/engine.js";
import type { CallSite } from "../../plan/errors.js";
import type { Settings } from "../../plan/settings.js";
import type { Records } from "../../plan/steps.js";
import type { Sink, Slice, StageDefinition, Surroundings, TaskSuccess } from "../../plan/task.js";
import { allOf, sizeOf, type Dataset, type Layout, type Partitions, type Shuffle } from "./dataset.js";
import { StageTracker, type JobTracker } from "./job-tracker.js";
import type { Planning } from "./planner.js";
import type { SliceBuilder } from "./slice-builder.js";

/** What the jobs of one engine share. */
export interface Services {
  settings: Settings;
  scratch: string;
  nextStageId(): number;
  emit(event: EngineEvent): void;
  stored(bytes: number): void;
}

export interface TaskResult extends Records {
  success: TaskSuccess;
  output: string;
}

export interface StageSpec {
  name: string;
  site: CallSite;
  source: Partitions;
  sink: Sink;
  /** Where an attempt writes, if not among the temporary files. */
  output?(taskId: number): string;
  /** Sees each result block as it arrives, and may throw to end the job. */
  onBlock?(bytes: number): void;
  onResult?(partition: number, result: TaskResult): void;
  /** Partitions whose accumulator updates were delivered by an earlier run of this stage. */
  counted?: Set<number>;
}

/** A stage that may be run for several sets of partitions, and shows as one row. */
export interface Stage extends StageSpec {
  tracker: StageTracker | null;
  attempts: Map<number, { thrown: number; lost: number }>;
}

export const newStage = (spec: StageSpec): Stage => ({ ...spec, tracker: null, attempts: new Map() });

export type PendingTask = [partition: number, slice: Slice];

/** A save that is under way. */
export interface Output {
  write(dataset: Dataset, site: CallSite): Promise<void>;
  /** Removes whatever wasn't committed. */
  close(): void;
}

export interface JobRun {
  job: JobTracker;
  surroundings: Surroundings;
  /** Aborted, with the job's error as its reason, when the job fails or is cancelled. */
  controller: AbortController;
}

export abstract class Scheduler implements Planning {
  readonly settings: Settings;
  protected readonly job: JobTracker;
  protected readonly surroundings: Surroundings;
  protected readonly controller: AbortController;
  private readonly shown = new Set<Shuffle>();

  constructor(
    protected readonly services: Services,
    run: JobRun,
  ) {
    this.settings = services.settings;
    ({ job: this.job, surroundings: this.surroundings, controller: this.controller } = run);
  }

  abstract sourceLayout(dataset: Dataset): Promise<Layout> | null;
  abstract openOutput(goal: Goal & { kind: "save" }): Output | Promise<Output>;
  /** Stores every partition, then cuts the dataset off from its parents. */
  abstract checkpoint(dataset: Dataset, folder: string | null): Promise<void>;
  protected abstract newBuilder(): SliceBuilder;
  /** Tries each task once, and calls `done` for those that succeed. It aborts the job if that must end. */
  protected abstract dispatch(
    stage: Stage,
    builder: SliceBuilder,
    tasks: PendingTask[],
    done: (partition: number) => void,
  ): Promise<void>;

  /** Computes anything but shuffles that tasks need first. If it did, they must be built again. */
  protected prepare(_builder: SliceBuilder, _tasks: PendingTask[]): Promise<boolean> | false {
    return false;
  }

  async runAll(spec: StageSpec, count = spec.source.count): Promise<TaskResult[]> {
    const results: TaskResult[] = [];
    await this.run(newStage({ ...spec, onResult: (partition, result) => (results[partition] = result) }), allOf(count));
    return results;
  }

  async run(stage: Stage, partitions: number[]): Promise<void> {
    const pending = new Set(partitions);
    let isCounted = false;
    while (pending.size > 0) {
      this.controller.signal.throwIfAborted();
      const builder = this.newBuilder();
      const slices = [...pending].map((partition): PendingTask => [partition, stage.source.slice(partition, builder)]);
      const ready = [...builder.shuffles].every((shuffle) => shuffle.complete);
      for (const shuffle of builder.shuffles) await this.write(shuffle);
      if (!ready || (await this.prepare(builder, slices))) continue;

      for (const choice of builder.choices) this.job.choices.add(choice);
      const tracker = (stage.tracker ??= this.track(this.services.nextStageId(), stage.name, 0));
      if (!isCounted) tracker.tasks += partitions.length;
      isCounted = true;
      tracker.status = "running";
      tracker.details ??= { site: stage.site, partitions: stage.source.count, tasks: [], ...builder.work };
      await this.dispatch(stage, builder, slices, (partition) => pending.delete(partition));
    }
    this.controller.signal.throwIfAborted();
    stage.tracker?.end("done");
  }

  /** Makes sure that every map output of a shuffle exists. */
  async write(shuffle: Shuffle): Promise<void> {
    const { signal } = this.controller;
    while (shuffle.writing) {
      await Promise.race([shuffle.writing, new Promise((resolve) => signal.addEventListener("abort", resolve))]);
      signal.throwIfAborted();
    }
    const isNew = !this.shown.has(shuffle);
    this.shown.add(shuffle);
    if (shuffle.complete) {
      if (isNew && shuffle.stageId >= 0) this.track(shuffle.stageId, shuffle.name, shuffle.source.count).end("skipped");
      return;
    }
    const { name, site, source, routing, counted } = shuffle;
    const stage = newStage({
      ...{ name, site, source, counted },
      sink: { kind: "shuffle", routing },
      onResult: (partition, { success }) => {
        shuffle.files.set(partition, success.shuffle!);
        shuffle.stageId = stage.tracker!.id;
        this.services.stored(sizeOf(success.shuffle!));
      },
    });
    // Starting on a later tick keeps a long chain of shuffles off the call stack.
    const writing = Promise.resolve().then(() => this.run(stage, shuffle.missing));
    shuffle.writing = writing.catch(() => {}).then(() => void (shuffle.writing = null));
    await writing;
  }

  private track(id: number, name: string, tasks: number): StageTracker {
    const tracker = new StageTracker(id, name, tasks);
    this.job.stages.push(tracker);
    return tracker;
  }

  protected define({ tracker, site, sink, source }: Stage, { steps }: SliceBuilder): StageDefinition {
    const { settings, scratch } = this.services;
    return {
      ...{ id: tracker!.id, site, steps, sink, partitions: source.count, surroundings: this.surroundings },
      ...{ broadcastFolder: scratch, memoryBytes: settings.executorMemory, spillRecords: settings.spillRecords },
    };
  }

  /** Takes in what a task made, once for each partition. */
  protected accept(stage: Stage, partition: number, result: TaskResult): void {
    const { accumulators } = result.success;
    if (accumulators && !stage.counted?.has(partition))
      this.services.emit({ type: "accumulators", updates: accumulators });
    stage.counted?.add(partition);
    stage.onResult?.(partition, result);
  }
}
