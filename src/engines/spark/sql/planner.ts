/** From a Dataset's relation to a plan that Spark can run: it makes the tables, views and caches that the plan names. */
import type { Parameters } from "../../../plan/sql/engine.js";
import type { UserFunction } from "../../../plan/sql/expressions.js";
import type { RecordForm, Relation, RecordSource, FileSource } from "../../../plan/sql/relations.js";
import { backquoted, pathText, typeSql, type DataType, type Field } from "../../../plan/sql/types.js";
import { recordFormOf } from "../../duckdb/row-tables.js";
import { project, read, renamed, union, type Message } from "../plans.js";
import { AssumedColumns } from "./assumed-columns.js";
import { Expressions } from "./expressions.js";
import { mentionsIn, noMentions, type Mentions } from "./mentions.js";
import { operatorOf, renumbered } from "./relations.js";
import { withDatasets, withViewsReplaced } from "./rewriting.js";
import type { Server } from "./server.js";
import { conversion, standIn, type Tables, type Table } from "./tables.js";
import type { Names, View } from "./views.js";

/** Whether a plan is only asked about, and then whether callbacks may run to infer its columns; or is to be run. */
export type Purpose = "peek" | "describe" | "run";

/** SQL as the user wrote it, and the views that its names meant then. */
export interface Written {
  text: string;
  parameters: Parameters;
  views: View[];
}

/** A query, or what a command gave. */
type Statement = Written | { result: Message };

/** Planning has come to something that only a job can tell, and was asked to run none. */
export class NeedsJob extends Error {}

const KEEPS_FORM = ["filter", "sort", "limit", "distinct", "sample", "repartition", "hint", "keep"];
const ROW: RecordForm = { kind: "row" };

function mayHaveAliases(root: Relation): boolean {
  const reached = new Set([root]);
  for (const relation of reached) {
    if (relation.kind === "alias" || relation.kind === "table" || relation.kind === "sql") return true;
    if ("input" in relation && relation.input) reached.add(relation.input);
    if ("left" in relation) reached.add(relation.left).add(relation.right);
  }
  return false;
}

export class Planner {
  readonly statements = new WeakMap<Relation, Statement>();
  /** What is to be cached, and once Spark has been told, the plan that it knows it by. */
  readonly cache = new Map<Relation, Message | null>();
  /** The time zone at the time that each source was made. */
  readonly zones = new WeakMap<Relation, string>();
  /** For the call in hand. What rests on it is not kept for the next. */
  assumed = new AssumedColumns();
  private purpose: Purpose = "peek";
  /** The plans made for this call, and the tables that end with it. */
  private plans = new Map<Relation, Message>();
  private temporary: Table[] = [];
  private lasting = new WeakMap<Relation, Table>();
  private readonly finalizer = new FinalizationRegistry<Table>((table) => this.drop(table));
  private readonly detections = new WeakMap<Relation, ReturnType<Tables["detect"]>>();
  private readonly fileSchemas = new WeakMap<Relation, string>();
  private readonly knownFields = new WeakMap<Relation, Field[]>();
  private readonly types = new WeakMap<Relation, DataType>();
  private readonly ids = new WeakMap<Relation, number>();
  private readonly functions = new WeakMap<UserFunction, Message[]>();
  /** What the server was last told that each name means. */
  private readonly told = new Map<string, View | UserFunction>();
  /** The commands that made views which hold for one call only: those of this call, and the latest of any. */
  private passingViews = new Map<string, Message>();
  private readonly latestViews = new Map<string, Message>();
  private lastId = 0;
  private isPinning = false;
  /** Counts the tables that hold for one call only. A plan that adds none stays good. */
  private passing = 0;

  constructor(
    private readonly server: Server,
    private readonly tables: Tables,
    private readonly names: Names,
  ) {}

  /** Calls nest, since making a table may run another Dataset. */
  planning<T>(purpose: Purpose, work: () => T): T {
    const { purpose: outer, plans, temporary, passingViews } = this;
    Object.assign(this, { purpose, plans: new Map(), temporary: [], passingViews: new Map() });
    try {
      const result = work();
      // The outer call's plan names these too, and must not find this call's rows or stand-ins under their names.
      for (const [key, command] of passingViews) if (this.latestViews.get(key) !== command) this.makeView(key, command);
      return result;
    } finally {
      for (const table of this.temporary) this.drop(table);
      Object.assign(this, { purpose: outer, plans, temporary, passingViews });
    }
  }

  /** For a plan that will be run again later: its SQL carries its views along, whatever their names come to mean. */
  pinned<T>(work: () => T): T {
    const outer = this.isPinning;
    this.isPinning = true;
    try {
      return work();
    } finally {
      this.isPinning = outer;
    }
  }

  /** A table of the server's may have changed since the relation was analysed. */
  refresh(relation: Relation): void {
    const plan = this.plan(relation);
    if (this.assumed.isInUse) this.knownFields.delete(relation);
    else this.knownFields.set(relation, this.server.fields(plan));
  }

  /** Keeps the tables of the plan in hand for as long as `owner`. */
  keepFor(owner: object): void {
    for (const table of this.temporary.splice(0)) this.finalizer.register(owner, table);
  }

  /** After an executor's loss, everything is made again when it is next needed. */
  forgetTables(): void {
    this.lasting = new WeakMap();
    this.told.clear();
    for (const relation of this.cache.keys()) this.cache.set(relation, null);
  }

  readonly plan = (relation: Relation): Message => {
    const known = this.cache.get(relation) ?? this.plans.get(relation);
    if (known) return (this.plans.has(relation) && this.passing++, known);
    const isToCache = this.cache.has(relation) && this.purpose === "run";
    const held = this.temporary.length;
    const references: Message[] = [];
    const expressions = this.expressionsInto(references);
    const root = isToCache ? this.pinned(() => this.build(relation, expressions)) : this.build(relation, expressions);
    const common = { planId: this.idOf(relation) };
    const plan =
      references.length > 0
        ? { withRelations: { root: { ...root, common: { planId: ++this.lastId } }, references }, common }
        : { ...root, common };
    this.plans.set(relation, plan);
    if (!isToCache || this.assumed.isInUse) return plan;
    for (const table of this.temporary.splice(held)) this.finalizer.register(relation, table);
    this.server.analyze({ persist: { relation: plan } });
    this.cache.set(relation, plan);
    return plan;
  };

  readonly fields = (relation: Relation): Field[] => {
    if (!this.knownFields.has(relation)) {
      const fields = this.planning(this.purpose === "peek" ? "peek" : "describe", () =>
        this.server.fields(this.plan(relation)),
      );
      if (this.assumed.isInUse) return fields;
      this.knownFields.set(relation, fields);
    }
    return this.knownFields.get(relation)!;
  };

  /** The relation must have been planned. */
  formOf(relation: Relation): RecordForm {
    if (relation.kind === "form") return relation.form;
    if (relation.kind === "records") return recordFormOf(this.types.get(relation)!, relation);
    if (relation.kind === "join")
      return relation.asPairs ? { kind: "object", form: { kind: "tuple" }, optional: [] } : ROW;
    if (relation.kind !== "set") {
      const keeps = KEEPS_FORM.includes(relation.kind) || (relation.kind === "alias" && !relation.columns);
      return keeps ? this.formOf((relation as { input: Relation }).input) : ROW;
    }
    const [left, right] = [relation.left, relation.right].map((side) => this.formOf(side));
    if (left.kind !== "object" || right.kind !== "object" || left.form?.kind === "tuple") return left;
    const [a, b] = [relation.left, relation.right].map((side) => this.fields(side).map(({ name }) => name));
    const oneSided = [...a, ...b].filter((name) => !a.includes(name) || !b.includes(name));
    return { ...left, optional: [...left.optional, ...right.optional, ...oneSided] };
  }

  readonly recordType = (relation: Relation): DataType => {
    const [fields, form] = [this.fields(relation), this.formOf(relation)];
    if (form.kind === "value") return fields[0].type;
    const optional = form.kind === "object" ? form.optional : [];
    return {
      kind: "struct",
      fields: fields.map((field) => ({ ...field, isOptional: optional.includes(field.name) })),
      form: form.kind === "object" ? form.form : undefined,
    };
  };

  /** Tells the server of the views and functions that some SQL will look up. */
  tell(mentions: Mentions): void {
    const { tables, functions } = this.names.reachedFrom(mentions);
    for (const [key, takesNone] of functions) this.tellFunction(key, takesNone);
    for (const key of tables) this.tellView(key);
  }

  /** A command has dropped or changed the view of this name. */
  forgetView(key: string): void {
    this.latestViews.delete(key);
    this.told.delete(key);
  }

  /** The server must be told again of every view, since one has changed or is to be cached. */
  forgetViews(): void {
    for (const key of this.names.views.keys()) this.told.delete(key);
  }

  /** SQL with its values. A view that has been replaced since it was written goes along under its old name. */
  sql({ views, ...written }: Written): Message {
    const references: Message[] = [];
    const { of } = this.expressionsInto(references);
    const refer = (relation: Relation): string => {
      const alias = `sparkts_view_${this.idOf(relation)}`;
      references.push({ subqueryAlias: { input: this.plan(relation), alias }, common: { planId: ++this.lastId } });
      return alias;
    };
    const { text, parameters } = withDatasets(written.text, written.parameters, refer);
    const mentions = mentionsIn(text, parameters);
    const replaced = new Map<string, string>();
    for (const view of views) {
      const key = view.name.toLowerCase();
      if (!this.isPinning && this.names.views.get(key) === view) continue;
      replaced.set(key, refer(view.relation));
      mentions.tables.delete(key);
    }
    this.tell(mentions);
    const query = withViewsReplaced(text, parameters, replaced);
    const values = Array.isArray(parameters)
      ? { posArguments: parameters.map(of) }
      : { namedArguments: Object.fromEntries(Object.entries(parameters).map(([name, value]) => [name, of(value)])) };
    const root = { sql: { query, ...values } };
    return references.length > 0 ? { withRelations: { root, references } } : root;
  }

  private tellFunction(key: string, takesNone: boolean): void {
    const udf = this.names.functions.get(key);
    if (!udf || this.told.get(`${key}()`) === udf) return;
    const pythonUdf = this.udf(udf, !takesNone);
    this.server.command({ registerFunction: { functionName: udf.name, deterministic: true, pythonUdf } });
    this.told.set(`${key}()`, udf);
  }

  private tellView(key: string): void {
    const view = this.names.views.get(key);
    if (!view || this.told.get(key) === view) return;
    // Its own query may name it, meaning an earlier view or a table.
    this.told.set(key, view);
    const before = this.passing;
    try {
      const input = this.plan(view.relation);
      const command = { createDataframeView: { input, name: backquoted(view.name), replace: true } };
      this.makeView(key, command);
      if (this.passing === before) this.latestViews.delete(key);
      else this.passingViews.set(key, command);
    } catch (error) {
      this.passing++;
      throw error;
    } finally {
      if (this.passing !== before) this.told.delete(key);
    }
  }

  private makeView(key: string, command: Message): void {
    this.server.command(command);
    this.latestViews.set(key, command);
  }

  private expressionsInto(references: Message[]): Expressions {
    return new Expressions({
      planId: (relation) => this.idOf(relation),
      subquery: (relation) => (references.push(this.plan(relation)), this.idOf(relation)),
      mentions: (text) => this.tell(mentionsIn(text)),
      calls: (name, takesNone) => this.tell({ ...noMentions(), functions: new Map([[name.toLowerCase(), takesNone]]) }),
      udf: (udf, hasArguments) => this.udf(udf, hasArguments),
    });
  }

  private build(relation: Relation, expressions: Expressions): Message {
    const statement = this.statements.get(relation);
    if (statement) return "result" in statement ? statement.result : this.sql(statement);
    switch (relation.kind) {
      case "records":
        return this.records(relation);
      case "files":
        return this.files(relation);
      case "table":
        if (relation.view) return { subqueryAlias: { input: this.plan(relation.view), alias: relation.parts[0] } };
        this.tell(mentionsIn(`TABLE ${pathText(relation.parts)}`));
        return { read: { namedTable: { unparsedIdentifier: pathText(relation.parts) } } };
      case "keep": {
        const type = this.recordType(relation.input);
        const input = { ...conversion(type, this.zoneOf(relation)), isRow: false };
        const rows = this.passingRows(type, () => this.tables.of(relation.filtered(), input, type, relation.site));
        // Columns that were taken from the input still name these.
        return project({ ...this.qualified(rows, relation.input), common: { planId: this.idOf(relation.input) } }, "*");
      }
      default: {
        const holdsObjects = (side: Relation): boolean => {
          const form = (this.plan(side), this.formOf(side));
          return form.kind === "object" && form.form?.kind !== "tuple";
        };
        const { plan, fields, recordType, assumed } = this;
        return operatorOf(relation, { expressions, plan, fields, recordType, holdsObjects, assumed });
      }
    }
  }

  /** Gives `rows` the table aliases that the columns of `like` have. A union takes those from its first side. */
  private qualified(rows: Message, like: Relation): Message {
    if (!mayHaveAliases(like)) return rows;
    const purpose = this.purpose === "peek" ? "peek" : "describe";
    const input = this.planning(purpose, () => this.pinned(() => this.plan(like)));
    const none = renumbered({ limit: { input, limit: 0 } }, this.idOf(like), ++this.lastId) as Message;
    return union([none, rows]);
  }

  private records(source: RecordSource): Message {
    const { schema, names } = source;
    const make = (): Table => this.tables.ofRecords(source, this.zoneOf(source));
    let rows: Message;
    if (schema && !source.isLocal) rows = this.passingRows(schema, make);
    else if (!this.lasting.has(source) && this.purpose === "peek" && !source.isLocal) throw new NeedsJob();
    else rows = this.lastingTable(source, make).rows;
    this.types.set(source, schema ?? this.lasting.get(source)!.type);
    if (!source.provedEmpty) return names ? renamed(rows, names) : rows;
    this.passing++;
    return this.assumed.rowsOf(source, this.types.get(source)!);
  }

  private files(source: FileSource): Message {
    const { format, paths, options, schema } = source;
    if (format !== "detect" && format !== "malformed") {
      const ddl = (fields: Field[]): string =>
        fields.map(({ name, type }) => `${backquoted(name)} ${typeSql(type)}`).join(", ");
      const plan = (given?: string): Message => read(source.provider ?? format, paths, options, given);
      // Spark would go through the files to infer their schema at every use.
      if (!schema && !source.provider && (format === "csv" || format === "json") && !this.fileSchemas.has(source))
        this.fileSchemas.set(source, ddl(this.server.fields(plan())));
      return plan((schema ? ddl(schema.fields) : this.fileSchemas.get(source)) || undefined);
    }
    if (!this.detections.has(source)) this.detections.set(source, this.tables.detect(source, "rows"));
    const found = this.detections.get(source)!;
    if ("plan" in found) return found.plan;
    if (source.provedEmpty) {
      this.passing++;
      return this.assumed.rowsOf(source, found.type);
    }
    if (this.purpose !== "run" && !this.lasting.has(source)) return (this.passing++, standIn(found.type));
    return this.lastingTable(source, () =>
      this.tables.of(found.node(), { kind: "lines" }, found.type, this.server.site),
    ).rows;
  }

  /** Its callbacks run again for each action. */
  private passingRows(type: DataType, make: () => Table): Message {
    this.passing++;
    return this.purpose === "run" ? this.temporary[this.temporary.push(make()) - 1].rows : standIn(type);
  }

  private lastingTable(owner: Relation, make: () => Table): Table {
    if (!this.lasting.has(owner)) {
      const table = make();
      this.lasting.set(owner, table);
      this.finalizer.register(owner, table);
    }
    return this.lasting.get(owner)!;
  }

  private udf(udf: UserFunction, hasArguments: boolean): Message {
    if (!this.functions.has(udf)) this.functions.set(udf, this.server.functions(udf));
    return this.functions.get(udf)![Number(hasArguments)];
  }

  private zoneOf(relation: Relation): string {
    return this.zones.get(relation) ?? this.server.zone;
  }

  private idOf(relation: Relation): number {
    if (!this.ids.has(relation)) this.ids.set(relation, ++this.lastId);
    return this.ids.get(relation)!;
  }

  private drop({ id }: Table): void {
    try {
      if (id !== null) this.server.ask({ kind: "dropTable", id });
    } catch {
      // The context has stopped, and its session with it.
    }
  }
}
