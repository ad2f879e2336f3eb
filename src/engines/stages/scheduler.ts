/** Runs the stages of one job: the shuffles that a stage needs come first, and what fails or is lost runs again. */
import type { EngineEvent, Goal } from "../../plan/engine.js";
import { SparkError, type CallSite } from "../../plan/errors.js";
import type { Settings } from "../../plan/settings.js";
import type { Records, Step } from "../../plan/steps.js";
import type { Sink, Slice, StageDefinition, Surroundings, TaskSuccess } from "../../plan/task.js";
import { allOf, sizeOf, type Dataset, type Layout, type Partitions, type Shuffle } from "./dataset.js";
import { Edition } from "./edition.js";
import { StageTracker, type JobTracker } from "./job-tracker.js";
import type { Planning } from "./planner.js";
import type { SliceBuilder } from "./slice-builder.js";
import type { Stored, StoredPartitions } from "./stored-partitions.js";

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

export interface FinishedTask extends TaskResult {
  edition: Edition;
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
  onResult?(partition: number, result: FinishedTask): void;
  /**
   * Takes back a task's result, because its input has since come out different. The task then runs again. If this is
   * absent or gives false, the job fails. `hasEffects` tells whether the task may have done more than give a result.
   */
  retract?(partition: number, hasEffects: boolean): boolean;
  /** Partitions whose accumulator updates were delivered by an earlier run of this stage. */
  counted?: Set<number>;
}

/** A stage that may be run for several sets of partitions, and shows as one row. */
export interface Stage extends StageSpec {
  tracker: StageTracker | null;
  /** For each partition, how many attempts have started, and how many count towards each limit. */
  attempts: Map<number, { started: number; thrown: number; lost: number }>;
  /** The latest task of each partition. */
  tasks: Map<number, { edition: Edition; hasEffects: boolean; isDone: boolean }>;
}

export const newStage = (spec: StageSpec): Stage => ({ ...spec, tracker: null, attempts: new Map(), tasks: new Map() });

/** The steps in which programs write to the outside world. */
const WITH_EFFECTS = new Set<Step["op"]>(["foreach", "foreachPartition", "mapPartitions", "zipPartitions", "pipe"]);

export const changedInputError = ({ operator }: CallSite): SparkError =>
  new SparkError(
    `A lost temporary file came out different when it was computed again, and ${operator} had already used the old ` +
      "records. Run it again. If a callback is random or reads changing data, checkpoint its result first.",
  );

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

  async runAll(spec: StageSpec, count = spec.source.count): Promise<FinishedTask[]> {
    const results: FinishedTask[] = [];
    await this.run(newStage({ ...spec, onResult: (partition, result) => (results[partition] = result) }), allOf(count));
    return results;
  }

  async run(stage: Stage, partitions: number[]): Promise<void> {
    const pending = new Set(partitions);
    for (const partition of partitions) stage.tasks.delete(partition);
    let isCounted = false;
    for (;;) {
      this.controller.signal.throwIfAborted();
      for (const partition of this.retractOutdated(stage)) pending.add(partition);
      if (pending.size === 0) break;
      const builder = this.newBuilder();
      const slices = this.buildTasks(stage, builder, pending);
      if ((await this.makeInputs(builder)) || (await this.prepare(builder, slices))) continue;

      for (const choice of builder.choices) this.job.choices.add(choice);
      const tracker = (stage.tracker ??= this.track(this.services.nextStageId(), stage.name, 0));
      if (!isCounted) tracker.tasks += partitions.length;
      isCounted = true;
      tracker.status = "running";
      tracker.details ??= { site: stage.site, partitions: stage.source.count, tasks: [], ...builder.work };
      await this.dispatch(stage, builder, slices, (partition) => pending.delete(partition));
    }
    stage.tracker?.end("done");
  }

  private buildTasks(stage: Stage, builder: SliceBuilder, partitions: Set<number>): PendingTask[] {
    const built = [...partitions].map((partition) => ({
      partition,
      ...builder.traced(() => stage.source.slice(partition, builder)),
    }));
    const hasEffects = builder.steps.some(({ step }) => WITH_EFFECTS.has(step.op));
    for (const { partition, edition } of built) stage.tasks.set(partition, { edition, hasEffects, isDone: false });
    return built.map(({ partition, slice }) => [partition, slice]);
  }

  /** Sees to the shuffles and measurements that tasks need. Gives true if any was lacking, so they must be built again. */
  private async makeInputs({ shuffles, measurements }: SliceBuilder): Promise<boolean> {
    const isLacking = [...shuffles].some((shuffle) => !shuffle.complete);
    for (const shuffle of shuffles) await this.write(shuffle);
    const outdated = [...measurements].filter(({ edition }) => edition.isOutdated);
    for (const measurement of outdated) await measurement.take(this);
    return isLacking || outdated.length > 0;
  }

  /** Gives the partitions whose tasks have finished, and must run again all the same. */
  private retractOutdated(stage: Stage): number[] {
    const outdated = [...stage.tasks].filter(([, { edition, isDone }]) => isDone && edition.isOutdated);
    for (const [partition, { hasEffects }] of outdated) {
      if (!stage.retract?.(partition, hasEffects)) throw changedInputError(stage.site);
      stage.tasks.delete(partition);
      stage.tracker!.tasks++;
    }
    return outdated.map(([partition]) => partition);
  }

  /** Puts a partition in its store. `site` is the operator that the store belongs to. */
  protected keep(store: StoredPartitions, partition: number, written: Stored, { operator }: CallSite): void {
    this.services.stored(sizeOf(written));
    if (store.put(partition, written)) return;
    const text =
      `A lost temporary file of ${operator} came out different when it was computed again, so what depends on it ` +
      "is computed again too. Results from before and after this may not agree.";
    this.services.emit({ type: "notice", text });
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
      name,
      site,
      source,
      counted,
      sink: { kind: "shuffle", routing },
      onResult: (partition, { success, edition }) => {
        this.keep(shuffle, partition, { ...success.shuffle!, edition }, site);
        shuffle.stageId = stage.tracker!.id;
      },
      retract: () => {
        shuffle.dropOutdated();
        return true;
      },
    });
    // Starting on a later tick keeps a long chain of shuffles off the call stack.
    const writing = Promise.resolve().then(async () => {
      // Files from before may become outdated while the missing ones are written.
      while (!shuffle.complete) await this.run(stage, shuffle.missing);
    });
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
    // A query on a cluster turns out to have more partitions than were planned.
    const task = stage.tasks.get(partition) ?? { edition: new Edition(), hasEffects: false, isDone: false };
    task.isDone = true;
    task.hasEffects ||= accumulators !== null;
    stage.onResult?.(partition, { ...result, edition: task.edition });
  }
}
