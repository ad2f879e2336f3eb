/** Datasets and SQL for the embedded engine. It works on the driver, and runs its queries as jobs. */
import { readSettings } from "../../detection/options.js";
import { Analyzer } from "../../dialect/analysis/analyzer.js";
import { recordSql, recordType } from "../../dialect/analysis/joins.js";
import { settled } from "../../dialect/analysis/order.js";
import type { Query } from "../../dialect/analysis/query.js";
import { withoutUnknown, writable } from "../../dialect/analysis/unknown-columns.js";
import { parseStatement } from "../../dialect/syntax/statements.js";
import { wireRow } from "../../dialect/wire.js";
import { SparkError, type CallSite } from "../../plan/errors.js";
import type { PlanNode } from "../../plan/nodes.js";
import type { Settings } from "../../plan/settings.js";
import type { Parameters, SqlEngine, TableInfo, TableOutput } from "../../plan/sql/engine.js";
import type { UserFunction } from "../../plan/sql/expressions.js";
import type { FileSource, Relation } from "../../plan/sql/relations.js";
import { INT, plainType, tupleOf, type Field, type StructType } from "../../plan/sql/types.js";
import type { ClassDefinitions, Step } from "../../plan/steps.js";
import type { Driver } from "../../rdd/driver.js";
import { Catalog } from "./catalog.js";
import { execute } from "./commands.js";
import { restsOnNoRecords } from "./empty-records.js";
import { planText } from "./explain.js";
import { readingOf } from "./file-tables.js";
import { NeedsJob, TableHost } from "./host.js";
import { queryLines } from "./query-lines.js";
import { detectedRecords } from "./read/tables.js";
import { Runner, type Action } from "./runner.js";
import { SHAPES_QUERIES } from "./sql-settings.js";
import { writeTable, type Written } from "./writer.js";

/** The SQL text that a relation starts from, if it does. */
function writtenOf(start: Relation): string | null {
  for (let relation: Relation | null = start; relation; relation = "input" in relation ? relation.input : null)
    if (relation.kind === "sql") return relation.text;
  return null;
}

const fieldsOf = ({ output }: Query): Field[] =>
  output.map(({ name, type, nullable }) => ({ name, type: plainType(type), nullable }));

export class DuckDbEngine implements SqlEngine {
  readonly isCluster = false;
  readonly runner: Runner;
  readonly catalog: Catalog;
  private readonly host: TableHost;
  private analyzer: Analyzer;

  constructor(driver: Driver, settings: Settings, scratch: string, options: [key: string, value: string][]) {
    this.catalog = new Catalog(options, (text) => driver.notice(text));
    this.runner = new Runner(driver, settings, scratch);
    this.host = new TableHost(this.runner, this.catalog);
    this.analyzer = new Analyzer(this.host);
  }

  admit(relation: Relation, site: CallSite): void {
    this.catalog.bind(relation);
    this.knownSchema(relation, site);
  }

  sql(text: string, parameters: Parameters, site: CallSite): Relation {
    return { kind: "sql", text, input: execute(this, parseStatement(text, parameters), site) };
  }

  schema(relation: Relation, site: CallSite): Field[] {
    return fieldsOf(this.analyze(relation, site));
  }

  knownSchema(relation: Relation, site: CallSite): Field[] | null {
    try {
      return fieldsOf(this.analyze(relation, site, false));
    } catch (error) {
      if (error instanceof NeedsJob) return null;
      throw error;
    }
  }

  collect<T>(relation: Relation, site: CallSite): T[] {
    return this.acting(relation, site, (action, query) => {
      const [select, step] = this.rowsOf(query, null);
      return this.runner.collect<T>(action, this.runner.step(site, this.runner.query(action, select), step));
    });
  }

  records(relation: Relation, site: CallSite): PlanNode {
    return this.runner.node(site, {
      kind: "relation",
      lower: () => this.acting(relation, site, (action, query) => this.spreadRecords(action, relation, query)),
    });
  }

  delimitedRecords(source: FileSource, site: CallSite): PlanNode {
    const {
      runner,
      catalog: { zone },
    } = this;
    readSettings(source.options);
    return runner.node(site, {
      kind: "relation",
      lower: () => runner.act(site, null, (action) => detectedRecords(action, readingOf(runner, source, zone))),
    });
  }

  write(relation: Relation, target: TableOutput, site: CallSite): void {
    const output = { ...target, options: this.catalog.settings.writeOptions(target) };
    const analyze = (): Written => ({
      ...writable(this.analyzeWhole(relation, site), output.partitionBy),
      isGuessed: restsOnNoRecords(relation),
    });
    this.runner.act(site, writtenOf(relation), (action) =>
      writeTable(this.runner, action, analyze, output, this.catalog.zone),
    );
  }

  explain(relation: Relation, extended: boolean, site: CallSite): string {
    return this.acting(relation, site, (action, { sql, output }) => {
      const select = `SELECT ${output.map((column) => column.sql).join(", ") || "true"} FROM (${sql})`;
      const plan = `== Physical Plan ==\n${planText(this.runner.run(action, `EXPLAIN (FORMAT json) ${select}`, "planning")[0])}`;
      return extended ? `== Translation for DuckDB ==\n${this.runner.expand(action, select)}\n\n${plan}` : plan;
    });
  }

  setCached(relation: Relation, isCached: boolean): void {
    if (this.isCached(relation) === isCached) return;
    this.host.setCached(relation, isCached);
    this.analyzer = new Analyzer(this.host);
  }

  isCached(relation: Relation): boolean {
    return this.host.cache.has(relation);
  }

  cached(): Map<Relation, number | null> {
    const sizeOf = (path: string | null): number | null => (path ? this.runner.sizeOf(path) : null);
    return new Map([...this.host.cache].map(([relation, { path }]) => [relation, sizeOf(path)]));
  }

  clearCache(): void {
    for (const relation of this.host.cache.keys()) this.setCached(relation, false);
  }

  setView(name: string, relation: Relation | null, replaces: boolean): boolean {
    const old = this.catalog.views.get(name.toLowerCase())?.view;
    if (!relation && old && old.kind !== "text") this.setCached(old, false);
    return this.catalog.setView(name, relation, replaces);
  }

  view(name: string): Relation | null {
    return this.catalog.view(name);
  }

  viewNames(): string[] {
    return this.catalog.viewNames;
  }

  tables(): TableInfo[] {
    return this.viewNames().map((name) => ({ name, tableType: "TEMPORARY", isTemporary: true }));
  }

  register(udf: UserFunction): void {
    this.catalog.functions.set(udf.name.toLowerCase(), udf);
  }

  functionNames(): string[] {
    return this.catalog.functionNames;
  }

  learn(classes: ClassDefinitions): void {
    Object.assign(this.runner.classes, classes);
  }

  setOption(key: string, value: string | null): void {
    this.catalog.settings.set(key, value);
    // As in Spark, these reach the Datasets that exist already.
    if (SHAPES_QUERIES.includes(key)) this.analyzer = new Analyzer(this.host);
  }

  option(key: string): string | null {
    return this.catalog.settings.get(key);
  }

  options(): Map<string, string> {
    return this.catalog.settings.all();
  }

  private analyze(relation: Relation, site: CallSite, mayRun = true): Query {
    return withoutUnknown(this.analyzeWhole(relation, site, mayRun));
  }

  private analyzeWhole(relation: Relation, site: CallSite, mayRun = true): Query {
    const outer = this.host.caller;
    this.host.caller = { site, mayRun };
    try {
      return this.analyzer.analyze(relation);
    } catch (error) {
      // Analysis runs deep, and the user's own line must stay within reach of the stack trace.
      if (error instanceof SparkError) Error.captureStackTrace(error);
      throw error;
    } finally {
      this.host.caller = outer;
    }
  }

  private acting<T>(relation: Relation, site: CallSite, work: (action: Action, query: Query) => T): T {
    const query = this.analyze(relation, site);
    return this.runner.act(site, writtenOf(relation), (action) => work(action, query));
  }

  /** A SELECT of each row's JSON, and the step that makes records of it; with `key`, pairs of that and the record. */
  private rowsOf(query: Query, key: string | null): [select: string, step: Step] {
    const { output, form } = query;
    const record = recordType(query);
    const unwraps = !key && form.kind === "value";
    const type = key
      ? { ...tupleOf(INT, record), form: { kind: "tuple" } as const }
      : unwraps
        ? tupleOf(record)
        : (record as StructType);
    const row = wireRow(
      key ? [key, recordSql(query)] : output.map(({ sql }) => sql),
      type.fields.map((field) => field.type),
    );
    return [
      `SELECT ${row} FROM (${settled(query).sql})`,
      { op: "decodeRows", type, unwraps, classes: this.runner.classesIn(JSON.stringify(type)) },
    ];
  }

  /** Runs the query into a file, which the executors divide among them. */
  private spreadRecords(action: Action, relation: Relation, query: Query): PlanNode {
    const { runner } = this;
    const { site } = action;
    const { spread } = query;
    const partitions = spread?.partitions ?? runner.settings.defaultParallelism ?? runner.settings.cores;
    const keyOf = (hash?: string | null): string | null => (hash ? `CAST(${hash} % ${partitions} AS INTEGER)` : null);
    const [select, decode] = this.rowsOf(query, keyOf(spread?.hash));
    const lines = queryLines(runner, action, select, () => {
      const fresh = this.analyze(relation, site);
      return this.rowsOf(fresh, keyOf(fresh.spread?.hash))[0];
    });
    const records = runner.step(site, lines, decode);
    if (!spread) return records;
    if (!spread.hash)
      return runner.node(site, { kind: spread.shuffles ? "repartition" : "coalesce", partitions }, [records]);
    return runner.step(
      site,
      runner.node(site, { kind: "partitionBy", partitioner: { scheme: "hash", partitions }, sort: null }, [records]),
      { op: "values" },
    );
  }
}
