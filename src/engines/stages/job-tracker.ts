import type { JobProgress, RunStatus, StageDetails, StageProgress, TaskReport } from "../../plan/progress.js";
import { Counter, COUNTERS } from "../../plan/task.js";
import { isSizingChoice } from "./partitioning.js";

function fractionOf(counters: number[]): number {
  if (counters[Counter.queryFraction] > 0) return Math.min(0.99, counters[Counter.queryFraction]);
  const byBytes = counters[Counter.bytesToRead] > 0;
  const total = counters[byBytes ? Counter.bytesToRead : Counter.recordsToRead];
  // A task that has read all its input may still have work to do.
  return total > 0 ? Math.min(0.99, counters[byBytes ? Counter.bytesRead : Counter.recordsRead] / total) : 0;
}

type AttemptOutcome = Omit<TaskReport, keyof typeof Counter | "inputBytes">;

export class StageTracker {
  status: StageProgress["status"] = "running";
  details: StageDetails | undefined;
  private observed = { done: 0, running: 0, bytes: 0 };
  private done = 0;
  private failed = 0;
  private milliseconds = 0;
  private readonly finished = new Array<number>(COUNTERS).fill(0);
  private readonly running = new Map<number, number[]>();
  private readonly startedAt = performance.now();

  constructor(
    /** On a cluster it becomes Spark's, once that is known. */
    public id: number,
    private readonly name: string,
    public tasks: number,
  ) {}

  /** What Spark reports, for tasks that only tell of themselves when they end. */
  observe(progress: StageTracker["observed"]): void {
    this.observed = progress;
  }

  update(task: number, counters: number[] = new Array<number>(COUNTERS).fill(0)): void {
    this.running.set(task, counters);
  }

  /** `counters` are the final ones of an attempt that succeeded. */
  ended(task: number, outcome: AttemptOutcome, counters = this.running.get(task)): void {
    this.running.delete(task);
    if (!counters) return;
    if (outcome.status === "failed") this.failed++;
    if (outcome.status === "done") {
      this.done++;
      counters.forEach((value, i) => (this.finished[i] += value));
    }
    this.details?.tasks.push({
      ...outcome,
      gcMilliseconds: counters[Counter.gcMilliseconds],
      recordsRead: counters[Counter.recordsRead],
      inputBytes: counters[Counter.bytesRead] - counters[Counter.storedBytes],
      storedBytes: counters[Counter.storedBytes],
      shuffleBytes: counters[Counter.shuffleBytes],
      spillBytes: counters[Counter.spillBytes],
    });
  }

  end(status: StageProgress["status"]): void {
    this.milliseconds = performance.now() - this.startedAt;
    this.status = status;
  }

  snapshot(): StageProgress {
    const live = [...this.running.values()];
    const total = (counter: number): number =>
      live.reduce((sum, values) => sum + values[counter], this.finished[counter]);
    const { id, name, status, tasks, failed, observed } = this;
    const done = Math.max(this.done, Math.min(tasks, observed.done));
    return {
      ...{ id, name, status, tasks, done, failed },
      running: live.length + (status === "running" ? observed.running : 0),
      fraction: tasks === 0 ? 1 : live.reduce((sum, counters) => sum + fractionOf(counters), done) / tasks,
      recordsRead: total(Counter.recordsRead),
      bytesRead: total(Counter.bytesRead) || observed.bytes,
      shuffleBytes: total(Counter.shuffleBytes),
      spillBytes: total(Counter.spillBytes),
      milliseconds: status === "running" ? performance.now() - this.startedAt : this.milliseconds,
    };
  }
}

/** Drawing a report takes a few milliseconds from the job, so a long one reports less often. */
const REPORT_MS = { first: 100, later: 250, after: 1000 };
const NOTABLE_MS = 700;

/** Reports a job's state while it runs, and once more at its end. */
export class JobTracker {
  readonly stages: StageTracker[] = [];
  readonly choices = new Set<string>();
  private readonly startedAt = performance.now();
  private timer = setTimeout(() => this.tick(), REPORT_MS.first);

  constructor(
    private readonly id: number,
    private readonly action: string,
    private readonly isAside: boolean,
    private readonly emit: (job: JobProgress) => void,
  ) {}

  end(status: RunStatus): void {
    clearTimeout(this.timer);
    for (const stage of this.stages) if (stage.status === "running") stage.end(status);
    this.report(status);
  }

  private tick(): void {
    const isYoung = performance.now() - this.startedAt < REPORT_MS.after;
    this.timer = setTimeout(() => this.tick(), isYoung ? REPORT_MS.first : REPORT_MS.later);
    this.report("running");
  }

  private report(status: RunStatus): void {
    const milliseconds = performance.now() - this.startedAt;
    if (this.stages.length === 0 || (this.isAside && milliseconds < NOTABLE_MS)) return;
    const stages = this.stages.map((stage) => ({
      ...stage.snapshot(),
      details: status === "running" ? undefined : stage.details,
    }));
    const choices = [...this.choices].sort((a, b) => Number(isSizingChoice(a)) - Number(isSizingChoice(b)));
    this.emit({ id: this.id, action: this.action, status, stages, choices, milliseconds });
  }
}
