/** Sends statements to the executor that holds DuckDB, once the tables that they name are ready. */
import { existsSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { CheckedFiles, summaryOf, unlessLost, type FileSummary } from "../../io/checked-files.js";
import { discard } from "../../io/scratch.js";
import { SparkError, TaskError, type CallSite } from "../../plan/errors.js";
import type { Operation, PlanNode } from "../../plan/nodes.js";
import type { Settings } from "../../plan/settings.js";
import type { UserFunction } from "../../plan/sql/expressions.js";
import type { NativeQuery } from "../../plan/sql/tasks.js";
import type { ClassDefinitions, Step } from "../../plan/steps.js";
import type { Driver } from "../../rdd/driver.js";
import { collectGarbage } from "../../rdd/garbage.js";
import { fetchRecords } from "../../rdd/jobs.js";
import { quote, replaceUnquoted } from "../../dialect/sql-text.js";

/** One call by the user that runs something. */
export interface Action {
  site: CallSite;
  /** The SQL that the user wrote, if any. */
  written: string | null;
  /** The SQL of each deferred table that it has made ready. */
  tables: Map<number, string>;
  /** Files to remove when it ends. */
  temporary: string[];
  /** The temporary files that its queries may read, by the path of the file or folder. */
  reads: Map<string, CheckedFiles>;
}

/** Gives a SELECT of a table's rows, and may run jobs to get them. */
export type DeferredTable = (action: Action) => string;

/** Garbage is collected on purpose after this much has been stored. */
const BYTES_BETWEEN_SWEEPS = 256 * 1024 * 1024;

/** How often an action is started, if temporary files are lost while it runs. */
const MAX_ATTEMPTS = 4;

/** A temporary file was lost during an action, which must therefore start again. */
class LostTableError extends SparkError {
  constructor(path: string) {
    super(`The temporary file ${path} is missing or damaged. Check the disk, or set spark.local.dir to another place.`);
  }
}

/** Numbers things, without keeping them alive. */
class Registry<T extends object> {
  private readonly numbers = new WeakMap<T, number>();
  private readonly items = new Map<number, WeakRef<T>>();
  private readonly finalizer = new FinalizationRegistry<number>((number) => this.items.delete(number));
  private last = 0;

  numberOf(item: T): number {
    if (!this.numbers.has(item)) {
      this.numbers.set(item, ++this.last);
      this.items.set(this.last, new WeakRef(item));
      this.finalizer.register(item, this.last);
    }
    return this.numbers.get(item)!;
  }

  get(number: number): T | undefined {
    return this.items.get(number)?.deref();
  }
}

/** DuckDB reads every path as a glob. */
export const fileList = (paths: string[]): string =>
  `[${paths.map((path) => quote(path.replace(/[[*?]/g, "[$&]"))).join(", ")}]`;
export const parquetScan = (path: string): string =>
  `SELECT * FROM read_parquet(${fileList([path])}, hive_partitioning = false)`;

export class Runner {
  readonly functions = new Registry<UserFunction>();
  readonly classes: ClassDefinitions = {};
  private readonly tables = new Registry<DeferredTable>();
  private readonly kept = new Map<string, { owner: WeakRef<object>; files: CheckedFiles }>();
  private readonly finalizer = new FinalizationRegistry<string>((path) => this.release(path));
  private bytesSinceSweep = 0;
  private files = 0;

  constructor(
    readonly driver: Driver,
    readonly settings: Settings,
    readonly scratch: string,
  ) {}

  /** What stands for a table in SQL until an action needs it. The caller keeps `table` alive. */
  placeholder(table: DeferredTable): string {
    return `\x01${this.tables.numberOf(table)}\x01`;
  }

  /** `work` is called again if a temporary file is lost under it, so it must change nothing before its last query. */
  act<T>(site: CallSite, written: string | null, work: (action: Action) => T): T {
    for (let attempt = 1; ; attempt++) {
      const action: Action = { site, written, tables: new Map(), temporary: [], reads: new Map() };
      try {
        return work(action);
      } catch (error) {
        if (!(error instanceof LostTableError) || attempt === MAX_ATTEMPTS) throw error;
      } finally {
        action.temporary.forEach(discard);
      }
    }
  }

  /** A place for a file or folder that lasts as long as the action, unless it is given to `keep`. */
  newPath(action: Action, kind: string): string {
    return action.temporary[action.temporary.push(join(this.scratch, `sql-${kind}-${this.files++}`)) - 1];
  }

  /** Gives what `read` finds in a file that the action has just written. */
  readBack<T>(path: string, read: (path: string) => T): T {
    const found = unlessLost(() => read(path));
    if (found === null) throw new LostTableError(path);
    return found;
  }

  /** Keeps a file, or a folder with `contents`, for as long as the program can reach `owner`. */
  keep(action: Action, path: string, owner: object, contents?: FileSummary[]): void {
    const files = new CheckedFiles(contents ?? [this.readBack(path, summaryOf)]);
    if (action.temporary.includes(path)) action.temporary.splice(action.temporary.indexOf(path), 1);
    action.reads.set(path, files);
    this.kept.set(path, { owner: new WeakRef(owner), files });
    this.finalizer.register(owner, path);
    // A loop of actions never lets finalizers run.
    if ((this.bytesSinceSweep += files.bytes) < BYTES_BETWEEN_SWEEPS) return;
    this.bytesSinceSweep = 0;
    collectGarbage();
    for (const [other, kept] of this.kept) if (!kept.owner.deref()) this.release(other);
  }

  /** Whether something that was kept is still whole. If so, the action may read it; if not, it is released. */
  reuse(action: Action, path: string): boolean {
    const files = this.kept.get(path)?.files;
    if (!files) return false;
    if (files.areWhole()) {
      action.reads.set(path, files);
      return true;
    }
    this.release(path, action);
    return false;
  }

  /** The size of something that was kept, or null if it no longer is. */
  sizeOf(path: string): number | null {
    return this.kept.get(path)?.files.bytes ?? null;
  }

  release(path: string, action?: Action): void {
    action?.reads.delete(path);
    if (this.kept.delete(path)) discard(path);
  }

  node(site: CallSite, operation: Operation, parents: PlanNode[] = []): PlanNode {
    return { id: ++this.driver.lastId, site, operation, parents, persisted: false, checkpoint: null };
  }

  step(site: CallSite, parent: PlanNode, step: Step): PlanNode {
    return this.node(site, { kind: "step", step, keepsPartitioning: false }, [parent]);
  }

  /** The definitions of the classes whose keys occur in `text`. */
  classesIn(text: string): ClassDefinitions {
    return Object.fromEntries(Object.entries(this.classes).filter(([key]) => text.includes(`"${key}"`)));
  }

  /** Makes the tables ready that a statement names. */
  expand(action: Action, statement: string): string {
    return replaceUnquoted(statement, /\x01(\d+)\x01/, (digits) => {
      const number = Number(digits);
      if (!action.tables.has(number)) action.tables.set(number, this.tables.get(number)!(action));
      return action.tables.get(number)!;
    });
  }

  query(action: Action, statement: string, wanted: NativeQuery["wanted"] = "text"): PlanNode {
    const sql = this.expand(action, statement);
    const numbers = [...sql.matchAll(/sparkts_udf\((?:concat\()?'\{"callee":(\d+)/g)].map(([, number]) =>
      Number(number),
    );
    const functions = Object.fromEntries(numbers.map((number) => [number, this.functions.get(number)!]));
    const limits = {
      threads: this.settings.cores,
      memoryBytes: this.settings.sqlMemory,
      spillFolder: join(this.scratch, "sql-spill"),
    };
    return this.node(action.site, {
      kind: "query",
      query: { sql, wanted, functions, classes: this.classesIn(sql), written: action.written, limits },
    });
  }

  collect<T>(action: Action, node: PlanNode, aside?: string): T[] {
    const fetch = (): T[] => fetchRecords<T>({ driver: this.driver, site: action.site, aside }, node);
    const isQuery = [node, ...node.parents].some(({ operation }) => operation.kind === "query");
    return isQuery ? this.guarding(action, fetch) : fetch();
  }

  /** DuckDB can't tell a damaged file from a whole one, so the files are checked before and after it has read them. */
  private guarding<T>({ reads }: Action, query: () => T): T {
    const check = (): void => {
      for (const [path, files] of reads) if (!files.areWhole()) throw new LostTableError(path);
    };
    check();
    mkdirSync(this.scratch, { recursive: true, mode: 0o700 });
    try {
      const result = query();
      check();
      return result;
    } catch (error) {
      if (!(error instanceof TaskError)) throw error;
      check();
      throw existsSync(this.scratch) ? error : new LostTableError(this.scratch);
    }
  }

  run(action: Action, statement: string, aside?: string): string[] {
    return this.collect<string>(action, this.query(action, statement), aside);
  }

  /** Stores the rows of a SELECT. */
  store(action: Action, select: string, owner: object): string {
    const path = this.newPath(action, "table");
    this.run(action, `COPY (${select}) TO ${quote(path)} (FORMAT parquet)`, "storing rows");
    this.keep(action, path, owner);
    return path;
  }

  /** Gives `path` if the rows that were stored there are still whole, and otherwise stores them afresh. */
  storeUnlessWhole(action: Action, path: string | null, select: string, owner: object): string {
    if (path !== null && this.reuse(action, path)) return path;
    if (path !== null) this.driver.notice("A cached Dataset's temporary file was lost, so it is computed again.");
    return this.store(action, select, owner);
  }
}

/** For a SELECT of one column of text, which is written as it is. */
export const AS_LINES = "FORMAT csv, QUOTE '', ESCAPE '', NEW_LINE '\\n'";
