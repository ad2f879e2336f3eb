/** What the cells, commands and plugins of one kernel share. */
import * as sparkts from "../index.js";
import type { JobProgress } from "../plan/progress.js";
import type { Renderer } from "../plugin.js";
import { Adviser } from "./advice.js";
import { Modules } from "./modules.js";
import type { Output } from "./output.js";
import type { KernelOptions, Preferences } from "./protocol.js";
import { Checker } from "./types/checker.js";
import { Variables } from "./variables.js";

/** Older jobs are forgotten. */
const MAX_JOBS = 200;

export class Workbench {
  readonly variables = new Variables();
  readonly modules = new Modules();
  readonly checker = new Checker();
  readonly renderers: Renderer[] = [];
  readonly jobs: (JobProgress & { cell: number })[] = [];
  readonly preferences: Preferences;
  readonly isInteractive: boolean;
  /** Set while `:view` is open. */
  onViewKey: ((key: string) => void) | null = null;
  private readonly adviser = new Adviser((id) =>
    this.nameOf((value) => value instanceof sparkts.RDD && value.id === id),
  );

  constructor(
    readonly spark: sparkts.SparkSession,
    readonly output: Output,
    private readonly options: KernelOptions,
  ) {
    this.preferences = options.preferences;
    this.isInteractive = options.interactive;
    for (const [name, value] of Object.entries(sparkts)) this.variables.provide(name, value);
    const session = 'null! as import("sparkts").SparkSession';
    this.provide("sc", spark.sparkContext, `(${session}).sparkContext`);
    this.provide("spark", spark, session);
    this.provide("sqlContext", spark, session);
    this.provide("sql", spark.sql.bind(spark), `(${session}).sql`);
    this.provide("args", options.args, "null! as string[]");
  }

  /** Sets a variable of the shell's. `typed` is an expression of its type. */
  provide(name: string, value: unknown, typed: string, from?: string): void {
    if (this.variables.provide(name, value)) this.checker.declare([name], typed, from);
  }

  /** The latest of the user's variables whose value passes a test. */
  nameOf(test: (value: unknown) => boolean): string | undefined {
    return this.variables.declared.findLast((name) => test(this.variables.peek(name)));
  }

  onProgress(job: JobProgress): void {
    const { output, jobs } = this;
    const stages = job.stages.map((stage) => ({ ...stage, details: undefined }));
    if (this.options.window) output.send({ type: "progress", cell: output.cell, job: { ...job, stages } });
    if (job.status === "running") return;
    if (jobs.push({ ...job, cell: output.cell }) > MAX_JOBS) jobs.shift();
    if (!this.isInteractive || !this.preferences.advice) return;
    const advice = this.adviser.adviceOn(job);
    if (advice) output.say("advice", `Advice: ${advice}`);
  }
}
