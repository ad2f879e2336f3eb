/** What both engines do alike: keep the datasets that the driver has told of, and plan and run jobs on them. */
import type { EngineMessage, JobMessage, PlanMessage } from "../../plan/engine-thread.js";
import type { CacheReport, JobResult, NodeReport } from "../../plan/engine.js";
import { JobCancelledError, SparkError } from "../../plan/errors.js";
import { lineageOf } from "../../plan/nodes.js";
import type { Settings } from "../../plan/settings.js";
import type { Records } from "../../plan/steps.js";
import type { InJob } from "../../plan/task.js";
import { sharedController } from "./cancelling.js";
import { Dataset, type Layout } from "./dataset.js";
import { collect } from "./goals.js";
import { JobTracker } from "./job-tracker.js";
import { settle, type Planning } from "./planner.js";
import type { JobRun, Scheduler, Services } from "./scheduler.js";

export function counter(first: number): () => number {
  return () => first++;
}

/** For work that can be cancelled as a job can, and has no stages. */
const NO_JOB = { site: { operator: "", position: null }, aside: "", surroundings: { folder: "", argv: [], env: {} } };

export abstract class StageEngine<S extends Scheduler = Scheduler> {
  protected readonly services: Services;
  private readonly datasets = new Map<number, Dataset>();
  private readonly jobs = new Map<number, AbortController>();
  private readonly nextJobId = counter(0);
  private storedBytes: number | null = null;

  constructor(
    settings: Settings,
    scratch: string,
    private readonly send: (message: EngineMessage) => void,
  ) {
    const stored = (bytes: number): number => (this.storedBytes = (this.storedBytes ?? 0) + bytes);
    this.services = { settings, scratch, nextStageId: counter(0), emit: send, stored };
  }

  abstract broadcast(key: string, value: Records | null): void | Promise<void>;
  abstract stop(): Promise<void>;
  protected abstract scheduler(run: JobRun): S;

  /** Answers a call that only one engine knows. */
  ask?(key: number, question: unknown): Promise<unknown>;

  /** Like a scheduler's `sourceLayout`, outside any job. */
  protected knownLayout(_dataset: Dataset): Promise<Layout> | null {
    return null;
  }

  /** `key` is the caller's name for the job, for cancelling it. */
  run(key: number, job: JobMessage): Promise<JobResult> {
    const root = this.learn(job.plan);
    return this.asJob(key, job, (scheduler) => this.reach(root, job, scheduler));
  }

  protected async asJob<T>(key: number, job: InJob | null, work: (scheduler: S) => Promise<T>): Promise<T> {
    const { site, aside, surroundings } = job ?? NO_JOB;
    const controller = sharedController();
    const tracker = new JobTracker(
      job ? this.nextJobId() : -1,
      aside ?? site.operator,
      aside !== undefined,
      (progress) => this.send({ type: "progress", job: progress }),
    );
    this.jobs.set(key, controller);
    try {
      const result = await work(this.scheduler({ job: tracker, surroundings, controller }));
      tracker.end("done");
      return result;
    } catch (error) {
      tracker.end(error instanceof JobCancelledError ? "cancelled" : "failed");
      throw error;
    } finally {
      this.jobs.delete(key);
      if (this.storedBytes !== null) this.send({ type: "stored", bytes: this.storedBytes });
      this.storedBytes = null;
    }
  }

  cancel(key: number | null): void {
    for (const [candidate, controller] of this.jobs)
      if (key === null || key === candidate) controller.abort(new JobCancelledError("The job was cancelled."));
  }

  /** Settles what can be settled without running a task. */
  async describe(plan: PlanMessage): Promise<NodeReport[]> {
    const refuse = (): Promise<never> => Promise.reject(new SparkError("This needs a job."));
    const { settings } = this.services;
    const planning: Planning = {
      settings,
      sourceLayout: (dataset) => this.knownLayout(dataset),
      write: refuse,
      runAll: refuse,
    };
    const reports: NodeReport[] = [];
    for (const dataset of lineageOf(this.learn(plan))) {
      const { id, parents, cache } = dataset;
      const layout = parents.every((parent) => parent.layout)
        ? await settle(dataset, planning).catch(() => null)
        : null;
      reports.push({
        id,
        partitions: layout?.count ?? null,
        shuffled: layout && parents.map((_, i) => layout.shuffled?.[i] ?? false),
        choices: layout?.choices ?? [],
        cachedPartitions: cache?.files.size ?? 0,
        cachedBytes: cache?.bytes ?? 0,
      });
    }
    return reports;
  }

  cached(): CacheReport[] {
    return [...this.datasets.values()].flatMap(({ id, site, layout, cache }) =>
      cache
        ? { id, site, partitions: layout?.count ?? null, cachedPartitions: cache.files.size, cachedBytes: cache.bytes }
        : [],
    );
  }

  unpersist(id: number): void {
    this.datasets.get(id)?.unpersist();
  }

  release(ids: number[]): void {
    for (const id of ids) {
      this.datasets.get(id)?.release();
      this.datasets.delete(id);
    }
  }

  private learn({ root, fresh, persisted }: PlanMessage): Dataset {
    const known = (id: number): Dataset => this.datasets.get(id)!;
    for (const { id, site, operation, parents } of fresh)
      if (!this.datasets.has(id)) this.datasets.set(id, new Dataset(id, site, operation, parents.map(known)));
    for (const id of persisted) known(id).persist();
    return known(root);
  }

  protected async reach(root: Dataset, { plan, goal, site }: JobMessage, scheduler: S): Promise<JobResult> {
    // An existing output folder or a missing input is reported before any work is done.
    const output = goal.kind === "save" ? await scheduler.openOutput(goal) : null;
    try {
      const lineage = lineageOf(root);
      for (const dataset of lineage) if (dataset.parents.length === 0) await settle(dataset, scheduler);
      const checkpoints = new Map(goal.kind === "partitions" ? [] : plan.checkpoints);
      for (const dataset of lineage) {
        await settle(dataset, scheduler);
        const folder = checkpoints.get(dataset.id);
        if (folder === undefined) continue;
        if (!dataset.checkpoint) await scheduler.checkpoint(dataset, folder);
        this.send({ type: "checkpointed", node: dataset.id });
      }
      await output?.write(root, site);
      const results = goal.kind === "collect" ? await collect(root, goal, site, scheduler) : [];
      return { partitions: root.layout!.count, results };
    } finally {
      output?.close();
    }
  }
}
