/** Datasets and SQL on a cluster. Spark analyses and runs them itself, and Node runs only the user's callbacks. */
import { ValueSpace } from "../../../closure/value-space.js";
import { readSettings } from "../../../detection/options.js";
import { nameParts } from "../../../dialect/syntax/names.js";
import { SparkError, type CallSite } from "../../../plan/errors.js";
import type { PlanNode } from "../../../plan/nodes.js";
import type { Settings } from "../../../plan/settings.js";
import type { Parameters, SqlEngine, TableInfo, TableOutput } from "../../../plan/sql/engine.js";
import type { UserFunction } from "../../../plan/sql/expressions.js";
import { select, type FileSource, type Relation } from "../../../plan/sql/relations.js";
import { pathText, plainType, tupleOf, type Field, type StructType } from "../../../plan/sql/types.js";
import type { ClassDefinitions, Step } from "../../../plan/steps.js";
import type { Driver } from "../../../rdd/driver.js";
import { sqlError } from "../../../values/errors.js";
import { jsDecoder } from "../../../values/to-js.js";
import { Runner } from "../../duckdb/runner.js";
import { project, type Message } from "../plans.js";
import { AssumedColumns, writable } from "./assumed-columns.js";
import { noMentions } from "./mentions.js";
import { requireFewSteps } from "./nesting.js";
import { NeedsJob, Planner, type Purpose, type Written } from "./planner.js";
import { withSeeds } from "./rewriting.js";
import { Server } from "./server.js";
import { StatementOutline } from "./statement-outline.js";
import { Tables, type Parsed } from "./tables.js";
import { Names } from "./views.js";
import { linesFrom } from "./wire.js";

const SAVE_MODES = { error: "ERROR_IF_EXISTS", append: "APPEND", overwrite: "OVERWRITE", ignore: "IGNORE" };

const LISTINGS = ["SHOW TABLES", "SHOW VIEWS", "SHOW FUNCTIONS", "SHOW USER FUNCTIONS", "SHOW ALL FUNCTIONS"];

const isLoss = (error: unknown): boolean =>
  error instanceof SparkError && error.message.includes("CHECKPOINT_RDD_BLOCK_ID_NOT_FOUND");

const plain = (fields: Field[]): Field[] => fields.map((field) => ({ ...field, type: plainType(field.type) }));

export class SparkSqlEngine implements SqlEngine {
  readonly isCluster = true;
  private readonly server: Server;
  private readonly runner: Runner;
  private readonly sources: Tables;
  private readonly planner: Planner;
  private readonly names = new Names();
  /** Stand for the tables and views that only the server knows. */
  private readonly named = new Map<string, Relation>();
  private builtIns: string[] | null = null;

  constructor(driver: Driver, settings: Settings, scratch: string) {
    this.server = new Server(driver);
    this.runner = new Runner(driver, settings, scratch);
    this.sources = new Tables(this.runner, this.server);
    this.planner = new Planner(this.server, this.sources, this.names);
  }

  admit(relation: Relation, site: CallSite): void {
    if (relation.kind === "table" && relation.parts.length === 1)
      relation.view ??= this.names.views.get(relation.parts[0].toLowerCase())?.relation;
    if (relation.kind === "records" || relation.kind === "keep") this.planner.zones.set(relation, this.server.zone);
    requireFewSteps(relation);
    this.knownSchema(relation, site);
  }

  sql(text: string, parameters: Parameters, site: CallSite): Relation {
    const relation: Relation = { kind: "sql", text, input: select(null, []) };
    const statement = { text, parameters, views: this.names.viewsIn(text, parameters) };
    const outline = new StatementOutline(text);
    const hasDay = Object.values(parameters).some((value) => value.kind === "literal" && value.day !== undefined);
    if (hasDay && !/^(Etc\/)?(UTC|GMT)$|^Z$|^\+00:00$/.test(this.server.zone))
      this.runner.driver.notice(
        `On a cluster, a Date in SQL is always a TIMESTAMP, and a DATE starts at midnight in ${this.server.zone}. To compare days, give text such as "2024-01-31".`,
      );
    this.planner.statements.set(
      relation,
      outline.isQuery ? { ...statement, text: withSeeds(text) } : { result: this.execute(statement, outline, site) },
    );
    return relation;
  }

  schema(relation: Relation, site: CallSite): Field[] {
    return plain(this.serving("describe", site, () => this.planner.fields(relation)));
  }

  knownSchema(relation: Relation, site: CallSite): Field[] | null {
    try {
      return plain(this.serving("peek", site, () => this.planner.fields(relation)));
    } catch (error) {
      if (error instanceof NeedsJob) return null;
      throw error;
    }
  }

  collect<T>(relation: Relation, site: CallSite): T[] {
    return this.serving("run", site, () => {
      const [lines, { type, unwraps, classes }] = this.linesOf(relation);
      const space = new ValueSpace();
      space.learn(classes);
      const decode = jsDecoder(type, (key) => space.prototypeOf(key));
      const recordOf = (line: string): T => {
        const record = decode(JSON.parse(line));
        return (unwraps ? (record as unknown[])[0] : record) as T;
      };
      return this.server.lines(lines).map(recordOf);
    });
  }

  records(relation: Relation, site: CallSite): PlanNode {
    const lower = (): PlanNode =>
      this.serving("run", site, () => {
        const [lines, decode] = this.planner.pinned(() => this.linesOf(relation));
        this.planner.keepFor(node);
        return this.runner.node(site, {
          kind: "clusterRows",
          lines: project(lines, "cast(concat(line, '\\n') as binary) as data"),
          decode,
        });
      });
    const node = this.runner.node(site, { kind: "relation", lower });
    // Its tables last as long as their relations, and those must last as long as the node.
    Object.defineProperty(node, "relation", { value: relation });
    return node;
  }

  delimitedRecords(source: FileSource, site: CallSite): PlanNode {
    readSettings(source.options);
    const lower = (): PlanNode =>
      this.serving("run", site, () => (this.sources.detect(source, "records") as Parsed).node());
    return this.runner.node(site, { kind: "relation", lower });
  }

  write(relation: Relation, output: TableOutput, site: CallSite): void {
    const { format, provider, path, table, mode, partitionBy, options } = output;
    const folder = path || options.path;
    if (mode === "overwrite" && folder) this.server.ask({ kind: "checkOverwrite", path: folder });
    const target = table
      ? {
          table: {
            tableName: table.name,
            saveMethod: `TABLE_SAVE_METHOD_${table.inserts ? "INSERT_INTO" : "SAVE_AS_TABLE"}`,
          },
        }
      : { path: path || undefined };
    const how = {
      source: table?.inserts ? undefined : (provider ?? format),
      mode: `SAVE_MODE_${SAVE_MODES[mode]}`,
      partitioningColumns: partitionBy,
      options,
    };
    this.serving("run", site, () => {
      const input = this.planner.plan(relation);
      const { assumed } = this.planner;
      const rows = assumed.isInUse ? writable(this.server, assumed, input, output) : { input };
      this.server.command({ writeOperation: { ...target, ...how, ...rows } });
    });
  }

  explain(relation: Relation, extended: boolean, site: CallSite): string {
    return this.serving("describe", site, () => {
      const explain = {
        plan: { root: this.planner.plan(relation) },
        explainMode: `EXPLAIN_MODE_${extended ? "EXTENDED" : "SIMPLE"}`,
      };
      return this.server.analyze<{ explain: { explainString: string } }>({ explain }).explain.explainString.trimEnd();
    });
  }

  setCached(relation: Relation, isCached: boolean): void {
    const { cache } = this.planner;
    if (cache.has(relation) === isCached) return;
    const plan = cache.get(relation);
    if (plan) this.server.analyze({ unpersist: { relation: plan } });
    if (isCached) cache.set(relation, null);
    else cache.delete(relation);
    this.planner.forgetViews();
    // SQL that names a table reaches it without going through this relation, so Spark is told at once.
    if (isCached && [...this.named.values()].includes(relation))
      this.serving("run", this.server.site, () => this.planner.plan(relation));
  }

  isCached(relation: Relation): boolean {
    return this.planner.cache.has(relation);
  }

  cached(): Map<Relation, number | null> {
    return new Map([...this.planner.cache.keys()].map((relation) => [relation, null]));
  }

  clearCache(): void {
    for (const relation of [...this.planner.cache.keys()]) this.setCached(relation, false);
  }

  setView(name: string, relation: Relation | null, replaces: boolean): boolean {
    const key = name.toLowerCase();
    const { views, statements } = this.names;
    if (relation && [...this.named.values()].includes(relation)) return true;
    const old = views.get(key);
    const existed = this.names.has(key);
    if (existed && relation && !replaces)
      throw sqlError(
        "TEMP_TABLE_OR_VIEW_ALREADY_EXISTS",
        `There is already a view ${name}. Replace it, or drop it first.`,
      );
    if (relation === old?.relation) return true;
    statements.delete(key);
    if (relation) views.set(key, { name, relation });
    else views.delete(key);
    if (!relation && old) this.setCached(old.relation, false);
    if (!relation && existed)
      this.server.lines(project({ catalog: { dropTempView: { viewName: name } } }, "''"), "dropping");
    return existed;
  }

  view(name: string): Relation | null {
    const key = name.toLowerCase();
    const own = this.names.views.get(key);
    if (own) return own.relation;
    const parts = this.names.statements.has(key) ? [name] : nameParts(name);
    const tableName = pathText(parts);
    const [exists] = this.server.lines(
      project({ catalog: { tableExists: { tableName } } }, "string(value)"),
      "listing",
    );
    if (exists !== "true") return null;
    const path = tableName.toLowerCase();
    if (!this.named.has(path)) this.named.set(path, { kind: "table", parts });
    return this.named.get(path)!;
  }

  viewNames(): string[] {
    return [
      ...new Set([...[...this.names.views.values()].map(({ name }) => name), ...this.names.statements.keys()]),
    ].sort();
  }

  tables(): TableInfo[] {
    const kept = this.server.lines(
      project({ catalog: { listTables: {} } }, "to_json(struct(name, tableType, isTemporary))"),
      "listing",
    );
    const temporary = this.viewNames().map((name) => ({ name, tableType: "TEMPORARY", isTemporary: true }));
    return [
      ...kept.map((line) => JSON.parse(line) as TableInfo).filter(({ isTemporary }) => !isTemporary),
      ...temporary,
    ];
  }

  register(udf: UserFunction): void {
    this.names.functions.set(udf.name.toLowerCase(), udf);
  }

  functionNames(): string[] {
    this.builtIns ??= this.server.list("show functions", "function");
    return [...new Set([...this.builtIns, ...this.names.functions.keys()])].sort();
  }

  learn(classes: ClassDefinitions): void {
    Object.assign(this.runner.classes, classes);
  }

  setOption(key: string, value: string | null): void {
    this.server.options(value === null ? { unset: { keys: [key] } } : { set: { pairs: [{ key, value }] } });
  }

  option(key: string): string | null {
    return this.server.options({ getOption: { keys: [key] } })[0]?.[1] ?? null;
  }

  options(): Map<string, string> {
    return new Map(this.server.options({ getAll: {} }).filter(([key]) => !/token|secret|password/i.test(key)));
  }

  /** If an executor was lost with rows that JavaScript had made, they are made again. */
  private serving<T>(purpose: Purpose, site: CallSite, work: () => T): T {
    const outer = this.server.site;
    const outerAssumed = this.planner.assumed;
    const assumed = new AssumedColumns();
    for (let losses = 0; ;) {
      this.server.site = site;
      this.planner.assumed = assumed;
      try {
        return this.planner.planning(purpose, work);
      } catch (error) {
        if (assumed.learnFrom(error)) continue;
        if (!isLoss(error) || losses++ === 3) throw error;
        this.planner.forgetTables();
      } finally {
        this.server.site = outer;
        this.planner.assumed = outerAssumed;
      }
    }
  }

  /** Runs a command at once, and keeps up with what it does to the session's names. */
  private execute(statement: Written, outline: StatementOutline, site: CallSite): Message {
    const { names, planner, server } = this;
    for (const path of outline.overwrittenFolders) server.ask({ kind: "checkOverwrite", path });
    const change = outline.nameChange;
    const own = change && names.views.get(change.name.toLowerCase());
    if (own && (change.kind === "cache" || change.kind === "uncache"))
      this.setCached(own.relation, change.kind === "cache");
    if (outline.startsWith("CLEAR CACHE")) this.clearCache();
    const onlyNames = change !== null && change.kind !== "cache";
    const needsRows = !onlyNames && !outline.startsWith("DESC", "DESCRIBE", "SHOW", "EXPLAIN", "DROP");
    const result = this.serving(needsRows ? "run" : "describe", site, () => {
      if (outline.startsWith(...LISTINGS)) planner.tell({ ...noMentions(), isOpen: true });
      return server.command({ sqlCommand: { input: planner.sql({ ...statement, views: [] }) } })!;
    });
    if (change) {
      names.follow(change, statement.text);
      planner.forgetView(change.name.toLowerCase());
    }
    if (outline.tokens.some(({ key }) => key === "FUNCTION")) this.builtIns = null;
    return result;
  }

  /** A plan for each row's JSON, and the step that makes records of it. */
  private linesOf(relation: Relation): [Message, Step & { op: "decodeRows" }] {
    const { planner } = this;
    const plan = planner.plan(relation);
    planner.refresh(relation);
    const record = planner.recordType(relation);
    const unwraps = planner.formOf(relation).kind === "value";
    const type: StructType = unwraps ? { ...tupleOf(record), form: { kind: "tuple" } } : (record as StructType);
    return [
      linesFrom(plan, type.fields),
      { op: "decodeRows", type, unwraps, classes: this.runner.classesIn(JSON.stringify(type)) },
    ];
  }
}
