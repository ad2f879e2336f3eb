/** Gives analysis its tables: records, files and the cache. */
import type { Host } from "../../dialect/analysis/environment.js";
import { recordType } from "../../dialect/analysis/joins.js";
import { settled } from "../../dialect/analysis/order.js";
import { project, type Query } from "../../dialect/analysis/query.js";
import type { CallSite } from "../../plan/errors.js";
import type { PlanNode } from "../../plan/nodes.js";
import type { UserFunction } from "../../plan/sql/expressions.js";
import type { FileSource, RecordSource, Relation } from "../../plan/sql/relations.js";
import { tupleOf, type DataType, type Exact } from "../../plan/sql/types.js";
import { exactDecoder } from "../../values/wire.js";
import type { Catalog } from "./catalog.js";
import { fileQuery, fileTable, type FileTable } from "./file-tables.js";
import { lazyTable, queryOver, recordQuery, recordTable, type RecordTable } from "./row-tables.js";
import { parquetScan, type DeferredTable, type Runner } from "./runner.js";

/** Analysis has come to something that only a job can tell, and was asked to run none. */
export class NeedsJob extends Error {}

interface CacheEntry {
  /** The rows to store, by the latest analysis. */
  select: string;
  path: string | null;
  table: DeferredTable;
}

export class TableHost implements Host {
  /** The call that analysis is for, and whether it may run the user's callbacks. */
  caller!: { site: CallSite; mayRun: boolean };
  readonly cache = new Map<Relation, CacheEntry>();
  private readonly records = new WeakMap<RecordSource, RecordTable>();
  private readonly files = new WeakMap<FileSource, FileTable>();
  private readonly filtered = new WeakMap<Relation, DeferredTable>();

  constructor(
    private readonly runner: Runner,
    private readonly catalog: Catalog,
  ) {}

  zoneOf(relation: Relation): string {
    return this.catalog.zoneOf(relation);
  }

  source(source: RecordSource | FileSource): Query {
    const [{ runner }, zone] = [this, this.zoneOf(source)];
    if (source.kind === "files") {
      if (!this.files.has(source))
        this.files.set(
          source,
          runner.act(this.caller.site, null, (action) => fileTable(runner, action, source, zone)),
        );
      return fileQuery(runner, this.files.get(source)!, zone);
    }
    if (!this.records.has(source)) {
      if (!source.schema && !source.isLocal && !this.caller.mayRun) throw new NeedsJob();
      this.records.set(source, recordTable(runner, source, zone));
    }
    return recordQuery(runner, this.records.get(source)!, source);
  }

  kept(relation: Relation & { kind: "keep" }, input: Query): Query {
    const [splits, zone] = [input.form.kind !== "value", this.zoneOf(relation)];
    const conversion = { kind: "convert", type: recordType(input), isRow: false, splits, zone } as const;
    const table = lazyTable(this.runner, (): PlanNode => relation.filtered(), conversion, relation.site);
    this.filtered.set(relation, table);
    return { ...queryOver(this.runner.placeholder(table), input.output), form: input.form, isStable: input.isStable };
  }

  setCached(relation: Relation, isCached: boolean): void {
    const known = this.cache.get(relation);
    if (!isCached && known?.path) this.runner.release(known.path);
    if (!isCached) this.cache.delete(relation);
    if (!isCached || known) return;
    const entry: CacheEntry = {
      select: "",
      path: null,
      table: (action) => {
        entry.path = this.runner.storeUnlessWhole(action, entry.path, entry.select, entry);
        return parquetScan(entry.path);
      },
    };
    this.cache.set(relation, entry);
  }

  cached(relation: Relation, query: Query): Query {
    const entry = this.cache.get(relation);
    if (!entry) return query;
    const { output, merged, spread, form } = query;
    const columns = [...output, ...merged];
    const values = [...columns.map(({ sql }) => sql), spread?.hash ?? "true"];
    entry.select = `SELECT ${values.map((sql, i) => `${sql} AS k${i}`).join(", ")} FROM (${settled(query).sql})`;
    const all = project(
      `(${this.runner.placeholder(entry.table)})`,
      [...columns, { ...output[0], name: "" }].map((column, i) => ({ ...column, sql: `k${i}` })),
    );
    return {
      ...{
        ...all,
        form,
        isStable: true,
        output: all.output.slice(0, output.length),
        merged: all.output.slice(output.length, -1),
      },
      spread: spread && { ...spread, hash: spread.hash && all.output.at(-1)!.sql },
    };
  }

  fetch(sql: string, types: DataType[]): Exact[][] {
    if (!this.caller.mayRun && sql.includes("\x01")) throw new NeedsJob();
    const decode = exactDecoder(tupleOf(...types));
    return this.runner
      .act(this.caller.site, null, (action) => this.runner.run(action, sql, "planning"))
      .map((line) => decode(JSON.parse(line)) as Exact[]);
  }

  numberOf(udf: UserFunction): number {
    return this.runner.functions.numberOf(udf);
  }

  setting(key: string): string {
    return this.catalog.settings.obeyed(key);
  }

  viewNames(): string[] {
    return this.catalog.viewNames;
  }

  functionNames(): string[] {
    return this.catalog.functionNames;
  }
}
