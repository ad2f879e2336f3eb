/** Resolves an expression's names, checks its types, and gives its SQL. */
import {
  call,
  type ColumnReference,
  type Expression,
  type SortOrder,
  type WindowDefinition,
} from "../../plan/sql/expressions.js";
import type { Relation } from "../../plan/sql/relations.js";
import { BOOLEAN, isNested, pathText, typeSql, type DataType, type Exact } from "../../plan/sql/types.js";
import { dayOf, startOfDay } from "../../values/calendar.js";
import { sqlError } from "../../values/errors.js";
import { tryFromText } from "../../values/text.js";
import { toInstant, toLocal, zoneOf } from "../../values/zones.js";
import { cast } from "../casts.js";
import { sortKey } from "../coercion.js";
import { placing } from "../errors.js";
import { connectiveRemedy } from "../syntax/slips.js";
import { caseOf } from "../functions/predicates.js";
import { isVolatile } from "../sql-text.js";
import { constantValue, type Value } from "../value.js";
import { wireRow } from "../wire.js";
import { compileCall } from "./calls.js";
import { DeepParts, isDeep } from "./deep-parts.js";
import { conjunctsOf } from "../syntax/depth.js";
import type { Environment } from "./environment.js";
import { follow, itemOf, withField } from "./fields.js";
import type { Groups } from "./groups.js";
import type { Layers } from "./layers.js";
import { metadataNamed } from "./metadata.js";
import { ambiguous, descendantsOf, findByName, refer, referentOf, sameName, unresolved, type Found } from "./names.js";
import { columnsIn, type Attribute, type Query } from "./query.js";
import { compileSubquery } from "./subqueries.js";
import { successorOf, unknownAt } from "./unknown-columns.js";

export interface Resolved extends Value {
  /** The column of the input that it is, if it is nothing more. */
  attribute?: Attribute;
}

export interface Scope {
  environment: Environment;
  /** Columns to search, the first list first. */
  tiers: Attribute[][];
  merged?: Attribute[];
  /** Tried after the columns. */
  aliases?: (name: string) => Value | null;
  variables?: ReadonlyMap<string, Value>;
  /** For each lambda around, SQL that tells its calls for one row apart; null if nothing does. */
  positions?: (string | null)[];
  /** Which item of a select list this is. */
  item?: number;
  /** Whether an earlier condition keeps some rows from this one. */
  isGuarded?: boolean;
  /** Collects the names of the columns that a subquery takes from this scope. */
  borrowed?: Set<string>;
  /** Present after GROUP BY. */
  groups?: Groups;
  /** Where columns can be added; absent in a join's condition. */
  layers?: Layers;
  /** Present where window functions are allowed. */
  windows?: Record<string, WindowDefinition>;
}

/** Functions that may be written without brackets. */
const BARE_FUNCTIONS: Record<string, string> = {
  current_date: "current_date",
  current_timestamp: "current_timestamp",
  grouping__id: "grouping_id",
};
const RELATIVE_DAYS: Record<string, number> = { yesterday: -1, today: 0, tomorrow: 1 };

export class Compiler {
  readonly zone: string;
  private deepParts?: DeepParts;

  constructor(readonly scope: Scope) {
    this.zone = scope.environment.zone;
  }

  static over(query: Query, environment: Environment, more: Partial<Scope> = {}): Compiler {
    return new Compiler({ environment, tiers: [query.output], merged: query.merged, ...more });
  }

  with(changes: Partial<Scope>): Compiler {
    return new Compiler({ ...this.scope, ...changes });
  }

  compile(expression: Expression): Resolved {
    if (!isDeep(expression)) return this.compileOne(expression);
    this.deepParts ??= new DeepParts(this.scope, (part) => this.compileOne(part));
    return this.deepParts.compile(expression);
  }

  private compileOne(expression: Expression): Resolved {
    return placing(expression.at, () => this.scope.groups?.match(expression, this) ?? this.build(expression));
  }

  condition(expression: Expression, clause: string): string {
    const value = this.compile(expression);
    if (value.type.kind === "boolean" || value.type.kind === "void") return cast(value, BOOLEAN, this).sql;
    const fault = `${clause} needs true or false, but ${value.name} is ${typeSql(value.type)}.`;
    const remedy = connectiveRemedy(expression);
    return placing(expression.at, () => {
      throw sqlError("DATATYPE_MISMATCH.FILTER_NOT_BOOLEAN", remedy ? `${fault} ${remedy}` : fault);
    });
  }

  /** The parts of an AND stay apart, so that DuckDB can move each to where it does most good. */
  conjunction(expression: Expression, clause: string): string {
    const guarded = this.with({ isGuarded: true });
    const tests = conjunctsOf(expression).map((part, i) => {
      const compiler = i === 0 ? this : guarded;
      if (part.kind !== "subquery" || part.use !== "in") return compiler.condition(part, clause);
      return placing(part.at, () => compileSubquery(compiler, part, true).sql);
    });
    return tests.join(" AND ");
  }

  order(value: Value, { descending, nullsFirst }: Omit<SortOrder, "input">): { sql: string; name: string } {
    const direction = `${descending ? "DESC" : "ASC"} NULLS ${nullsFirst ? "FIRST" : "LAST"}`;
    return { sql: `${sortKey(value)} ${direction}`, name: `${value.name} ${direction}` };
  }

  /** `subject` names what needs it, for the error. */
  constant(value: Value, subject: string): Exact {
    if (value.constant !== undefined) return value.constant;
    if (columnsIn(value.sql).length > 0 || value.sql.includes("\x02") || isVolatile(value.sql))
      throw sqlError("DATATYPE_MISMATCH.NON_FOLDABLE_INPUT", `${subject} needs a constant, not ${value.name}.`);
    return this.scope.environment.host.fetch(`SELECT ${wireRow([value.sql], [value.type])}`, [value.type])[0][0];
  }

  /** Replaces each star by the columns that it stands for. */
  expandStars(expressions: Expression[]): Expression[] {
    return expressions.flatMap((star) => (star.kind === "star" ? placing(star.at, () => this.columnsOf(star)) : star));
  }

  /** Null if no column of this scope has the name. */
  find(reference: ColumnReference): Found | null {
    const { parts, of } = reference;
    const { tiers, merged = [] } = this.scope;
    const referent = referentOf(reference);
    if (referent) return { attribute: referent, rest: [] };
    if (!of)
      return (
        tiers.reduce((found: Found | null, tier) => found ?? findByName(parts, tier), null) ??
        findByName(parts, merged, true)
      );
    const origin = this.originOf(reference);
    for (const tier of [[...tiers[0], ...merged], ...tiers.slice(1)]) {
      const candidates = descendantsOf(origin.attribute, tier);
      if (candidates.some(({ sql }) => sql !== candidates[0].sql)) throw ambiguous(parts, candidates);
      if (candidates.length > 0) return { attribute: successorOf(origin.attribute, candidates[0]), rest: origin.rest };
    }
    return null;
  }

  originOf({ parts, of }: ColumnReference): Found {
    const { output } = this.analyzeAlone(of!);
    const found = findByName(parts, output) ?? unknownAt(parts, output);
    if (!found) throw unresolved(parts, output);
    return found;
  }

  private analyzeAlone(relation: Relation): Query {
    const { environment } = this.scope;
    return environment.analyze(relation, { ...environment, tables: new Map(), outer: null });
  }

  private columnsOf({ parts, except, of }: Expression & { kind: "star" }): Expression[] {
    const { tiers, merged = [] } = this.scope;
    const all = [...merged, ...tiers[0]];
    let columns = tiers[0];
    if (of) columns = this.analyzeAlone(of).output.flatMap((origin) => descendantsOf(origin, all).slice(0, 1));
    else if (parts.length > 0)
      columns = all.filter(({ qualifier }) => parts.length === 1 && sameName(qualifier, parts[0]));
    if (columns.length === 0 && parts.length > 0) {
      const input: Expression = { kind: "column", parts };
      const { type } = this.compile(input);
      if (type.kind !== "struct")
        throw sqlError("CANNOT_RESOLVE_STAR_EXPAND", `${pathText(parts)} is neither a table nor a struct.`);
      const names = type.fields
        .map(({ name }) => name)
        .filter((name) => !except.some(([left]) => sameName(left, name)));
      return names.map((name) => ({ kind: "column", parts: [...parts, name] }));
    }
    const dropped = except.map((path) => {
      const found = findByName(path, columns);
      if (!found || found.rest.length > 0) throw unresolved(path, columns);
      return found.attribute;
    });
    return columns.filter((column) => !dropped.includes(column)).map(refer);
  }

  private lookUp(reference: ColumnReference): Resolved | null {
    const { parts } = reference;
    const { variables, aliases, groups, environment } = this.scope;
    const isFree = !reference.of && !referentOf(reference);
    const variable = isFree && variables?.get(parts[0].toLowerCase());
    if (variable) return follow(variable, parts.slice(1), this.zone);
    const found = this.find(reference);
    const column = found && (groups ? groups.keyFor(found.attribute) : found.attribute);
    if (column) {
      const label = isFree ? parts[parts.length - found.rest.length - 1] : column.name;
      const value = { sql: column.sql, type: column.type, nullable: column.nullable, name: label, label };
      return found.rest.length > 0 ? follow(value, found.rest, this.zone) : { ...value, attribute: column };
    }
    const alias = isFree && (groups?.labelled(parts[0]) ?? aliases?.(parts[0]));
    if (alias) return follow(alias, parts.slice(1), this.zone);
    if (found)
      throw sqlError(
        "MISSING_AGGREGATION",
        `${pathText(parts)} is neither grouped by nor inside an aggregate. Group by it, or use any_value or max.`,
      );
    const metadata = isFree && !groups && metadataNamed(parts, this.scope.tiers.flat());
    if (metadata) return follow(metadata.value, metadata.rest, this.zone);
    const outer = environment.outer?.lookUp(reference);
    if (outer) environment.outer!.scope.borrowed?.add(outer.name);
    return outer ? { ...outer, attribute: undefined } : null;
  }

  private column(reference: ColumnReference): Resolved {
    const value = this.lookUp(reference);
    if (value) return value;
    const name = reference.parts.join(".").toLowerCase();
    if (Object.hasOwn(BARE_FUNCTIONS, name))
      return { ...this.compile(call(BARE_FUNCTIONS[name])), label: name === "grouping__id" ? name : undefined };
    const unknown = !reference.of && unknownAt(reference.parts, this.scope.tiers.flat());
    if (unknown) {
      const column = this.column(refer(unknown.attribute) as ColumnReference);
      return unknown.rest.length > 0 ? follow(column, unknown.rest, this.zone) : column;
    }
    if (reference.of)
      throw sqlError(
        "MISSING_ATTRIBUTES",
        `This ${pathText(reference.parts)} is a column of another Dataset. Join the two first.`,
      );
    throw unresolved(reference.parts, this.scope.tiers.flat());
  }

  private typedText(text: string, type: DataType): Value {
    const [zone, word] = [zoneOf(this.zone), text.trim().toLowerCase()];
    const now = toLocal(BigInt(Date.now()) * 1000n, zone);
    const local =
      word === "now" ? now : Object.hasOwn(RELATIVE_DAYS, word) ? startOfDay(dayOf(now) + RELATIVE_DAYS[word]) : null;
    let value = tryFromText(word === "epoch" ? "1970-01-01 00:00:00Z" : text, type, this.zone);
    if (local !== null)
      value = type.kind === "date" ? dayOf(local) : type.kind === "timestamp" ? toInstant(local, zone) : local;
    if (value === null) throw sqlError("INVALID_TYPED_LITERAL", `'${text}' is no ${typeSql(type)}.`);
    return constantValue(value, type, this.zone);
  }

  private build(expression: Expression): Resolved {
    const { zone } = this;
    switch (expression.kind) {
      case "literal":
        return { ...constantValue(expression.value, expression.type, zone), isLiteral: true, day: expression.day };
      case "typedText":
        return this.typedText(expression.text, expression.type);
      case "column":
        return this.column(expression);
      case "call":
        return compileCall(this, expression);
      case "subquery":
        return compileSubquery(this, expression);
      case "cast": {
        const { type, orNull } = expression;
        const input = this.compile(expression.input);
        const { sql, constant } = cast(input, type, { zone, orNull });
        const name = isNested(type) ? input.name : `${orNull ? "TRY_" : ""}CAST(${input.name} AS ${typeSql(type)})`;
        return { sql, constant, type, name, nullable: input.nullable || orNull || type.kind !== "string" };
      }
      case "case": {
        const conditions = expression.branches.map(([condition]) => this.compile(condition));
        const results = [...expression.branches.map(([, result]) => result), expression.otherwise ?? []]
          .flat()
          .map((result) => this.compile(result));
        const parts = results.map(({ name }, i) =>
          conditions[i] ? `WHEN ${conditions[i].name} THEN ${name}` : `ELSE ${name}`,
        );
        const tests = conditions.map((test) => {
          if (/boolean|void|string/.test(test.type.kind)) return cast(test, BOOLEAN, this).sql;
          throw sqlError(
            "DATATYPE_MISMATCH.UNEXPECTED_INPUT_TYPE",
            `WHEN needs true or false, but ${test.name} is ${typeSql(test.type)}.`,
          );
        });
        return { nullable: true, ...caseOf(tests, results, zone), name: `CASE ${parts.join(" ")} END` };
      }
      case "item":
        return itemOf(this.compile(expression.input), this.compile(expression.key), zone);
      case "withField": {
        const input = this.compile(expression.input);
        const value = expression.value && this.compile(expression.value);
        const name = `update_fields(${input.name}, ${value ? `WithField(${value.name})` : "dropfield()"})`;
        return { ...withField(input, expression.path, value), name, nullable: input.nullable };
      }
      case "alias": {
        const { sql, type, constant, nullable, name } = this.compile(expression.input);
        if (expression.names.length > 1)
          throw sqlError("MULTI_ALIAS_WITHOUT_GENERATOR", "Only a generator, such as explode, takes several names.");
        return { sql, type, constant, nullable, name: `${name} AS ${expression.names[0]}`, label: expression.names[0] };
      }
      case "star":
        throw sqlError("INVALID_USAGE_OF_STAR_OR_REGEX", "A * can't stand here.");
      case "lambda":
        throw sqlError(
          "INVALID_LAMBDA_FUNCTION_CALL",
          "A lambda can only be given to a function such as transform or filter.",
        );
    }
  }
}
