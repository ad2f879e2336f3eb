import { join } from "node:path";
import { ValueSpace } from "../closure/value-space.js";
import type { CallSite, RecordOrigin } from "../plan/errors.js";
import type { Grouping } from "../plan/progress.js";
import type { Closure } from "../plan/steps.js";
import type { BlockFile, ExecutorReply, FileSplit, Input, StageDefinition, Task } from "../plan/task.js";
import { WAIT, type Callback } from "./cursor.js";
import type { Loops } from "./loops.js";

/** The input that is being read. */
export interface Source {
  file: string;
  /** The current line, counted from the start of the split; 0 for input that has no lines. */
  line: number;
  linesBefore(): number;
}

export const NO_RECORD = Symbol("no record");

export interface Blame {
  error: unknown;
  site: CallSite;
  record: unknown;
  source: Source | null;
  exact: boolean;
}

/** The state of one attempt at a task. */
export class TaskRun {
  /** The attempt that this process is running. */
  static current: TaskRun | null = null;
  readonly space = new ValueSpace();
  readonly persisted: BlockFile[] = [];
  /** Local copies of the splits of plugins' file systems. */
  copies = new Map<Input, FileSplit[]>();
  readonly groupings = new Map<CallSite, Grouping>();
  /** What a cursor that gave `WAIT` is waiting for. */
  pending: Promise<unknown> | null = null;
  /** Work that callbacks started and may not have awaited. */
  readonly obligations: Promise<unknown>[] = [];
  source: Source | null = null;
  /** False while the source may be ahead of the record in hand. */
  exact = true;
  /** Whether running again would repeat what the user asked to be done once. */
  hasSideEffects = false;
  /** An error of ours that fails the task even if a callback catches it, since records were lost with it. */
  fatal: Error | null = null;
  blamed: Blame | null = null;
  closed = false;
  private readonly revived = new Map<Closure, Callback>();
  private readonly cleanups = new Set<() => void>();
  private files = 0;

  constructor(
    readonly stage: StageDefinition,
    readonly task: Task,
    readonly counters: Float64Array,
    readonly reply: (message: ExecutorReply) => void,
    /** Buffer the input of every partition iterator, since some of it has turned out to be asynchronous. */
    readonly buffersInput: boolean,
  ) {
    TaskRun.current = this;
  }

  callback(closure: Closure): Callback {
    if (!this.revived.has(closure)) this.revived.set(closure, this.space.reviver.revive(closure) as Callback);
    return this.revived.get(closure)!;
  }

  wait(promise: Promise<unknown>): typeof WAIT {
    this.pending = promise;
    return WAIT;
  }

  /** Notes where an error happened, unless a step nearer to its cause already has. Returns it for throwing. */
  blame(error: unknown, site: CallSite, record: unknown): unknown {
    if (!this.blamed || this.blamed.error !== error)
      this.blamed = { error, site, record, source: this.source && { ...this.source }, exact: this.exact };
    return error;
  }

  /** Wraps a function of a record so that its errors name the record. */
  blaming<T>(site: CallSite, fn: (record: unknown) => T): (record: unknown) => T {
    return (record) => {
      try {
        return fn(record);
      } catch (error) {
        throw this.blame(error, site, record);
      }
    };
  }

  origin(): RecordOrigin | null {
    if (!this.blamed?.source) return null;
    const { source, exact } = this.blamed;
    const copy = [...this.copies.values()].flat().find(({ path }) => path === source.file);
    // The lines before a split that was fetched by itself aren't here to count.
    return {
      file: copy?.name ?? source.file,
      line: source.line > 0 && !copy?.start ? source.linesBefore() + source.line : null,
      exact,
    };
  }

  /** Puts the user's names for files in place of the copies'. */
  withNames(text: string): string {
    const copies = [...this.copies.values()].flat().sort((a, b) => b.path.length - a.path.length);
    return copies.reduce((rest, { path, name }) => rest.replaceAll(path, name!), text);
  }

  spillFile(): string {
    return join(this.task.spillFolder, String(this.files++));
  }

  get hasSpilled(): boolean {
    return this.files > 0;
  }

  /** Runs `cleanup` when the attempt ends. The result runs it earlier. */
  defer(cleanup: () => void): () => void {
    this.cleanups.add(cleanup);
    return () => {
      if (this.cleanups.delete(cleanup)) cleanup();
    };
  }

  close(): void {
    this.closed = true;
    TaskRun.current = null;
    for (const cleanup of this.cleanups) cleanup();
    this.cleanups.clear();
  }
}

/** What a step is given to do its work. */
export interface StepContext {
  run: TaskRun;
  site: CallSite;
  loops: Loops;
  index: number;
  partitions: number;
  offset: number;
}
