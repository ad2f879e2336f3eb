/** Turns a relation into DuckDB's SQL. */
import { didYouMean, nearest } from "../../plan/nearest.js";
import type { Expression, FunctionCall } from "../../plan/sql/expressions.js";
import type { Relation } from "../../plan/sql/relations.js";
import { BIGINT, isIntegral, pathText } from "../../plan/sql/types.js";
import { sqlError } from "../../values/errors.js";
import { placing, tooComplex } from "../errors.js";
import { Compiler } from "./compiler.js";
import type { Environment, Host } from "./environment.js";
import { analyzeJoin } from "./joins.js";
import { Layers } from "./layers.js";
import { freshName, queryOf, fileColumnsOf, renewed, type Query } from "./query.js";
import { LARGE_ROWS } from "./order.js";
import { analyzePivot } from "./pivot.js";
import * as reshaping from "./reshaping.js";
import * as rows from "./rows.js";
import { seedFor } from "./seeds.js";
import { analyzeSelect, generate } from "./select.js";
import { analyzeSet, analyzeValues, analyzeWith, renameAll } from "./sets.js";
import { analyzeSummary } from "./summary.js";

const LONG_RANGE = 4_000_000;
const RANGE_PIECES = 16;

const oneRow = (): Query => queryOf(`SELECT NULL AS ${freshName()}`, [], true);

function range(start: bigint, end: bigint, step: bigint, partitions: number | null): Query {
  if (step === 0n) throw sqlError("INVALID_PARAMETER_VALUE", "range needs a step other than 0.");
  const sql = freshName("id");
  // DuckDB counts on one thread, so a long range is cut into pieces.
  const count = (end - start) / step;
  const pieces = count > LONG_RANGE ? RANGE_PIECES : 1;
  const bounds = Array.from({ length: pieces }, (_, i) => start + (count / BigInt(pieces)) * BigInt(i) * step);
  const selects = bounds.map(
    (from, i) => `SELECT range AS ${sql} FROM range(${from}, ${bounds[i + 1] ?? end}, ${step})`,
  );
  const query = queryOf(
    `SELECT * FROM (${selects.join(" UNION ALL ")})`,
    [{ name: "id", type: BIGINT, nullable: false, sql }],
    true,
  );
  const spread = partitions === null ? null : { partitions, hash: null, shuffles: true };
  return { ...query, spread, isLarge: count > LARGE_ROWS };
}

function tableFunction(call: Expression & FunctionCall, environment: Environment): Query {
  const layers = new Layers(oneRow());
  const compiler = new Compiler({ environment, tiers: [[]], layers });
  if (call.name !== "range") {
    const output = generate(compiler, call, null);
    return queryOf(layers.sql, output, true);
  }
  const numbers = call.args.map((argument) => {
    const value = compiler.compile(argument);
    const number = isIntegral(value.type) ? (compiler.constant(value, "range") as number | null) : null;
    if (number === null) throw sqlError("UNEXPECTED_INPUT_TYPE", `range needs whole numbers, not ${value.name}.`);
    return BigInt(number);
  });
  if (numbers.length < 1 || numbers.length > 4) throw sqlError("WRONG_NUM_ARGS", "range takes 1 to 4 arguments.");
  const [start, end, step = 1n, partitions] = numbers.length === 1 ? [0n, ...numbers] : numbers;
  return range(start, end, step, partitions === undefined ? null : Number(partitions));
}

const qualified = (query: Query, qualifier: string | undefined): Query => ({
  ...query,
  output: query.output.map((column) => ({ ...column, qualifier })),
  hidden: fileColumnsOf(query).map((column) => ({ ...column, qualifier })),
  merged: [],
});

/** The relations directly under one that are analysed in its own environment. */
function inputsOf(relation: Relation): Relation[] {
  if (relation.kind === "set") return [relation.left, relation.right];
  if (relation.kind === "join") return [relation.left];
  return relation.kind !== "with" && "input" in relation && relation.input ? [relation.input] : [];
}

const standsAlone = ({ outer, tables }: Environment): boolean => outer === null && tables.size === 0;

/** Remembers what it has worked out, so it must be replaced when the cache changes. */
export class Analyzer {
  private readonly known = new WeakMap<Relation, Query>();
  /** Inside a WITH or a subquery: each relation's latest analysis. */
  private readonly ready = new WeakMap<Relation, { environment: Environment; query: Query }>();
  private readonly top: Environment;

  constructor(private readonly host: Host) {
    this.top = {
      host,
      zone: "UTC",
      seed: 0,
      analyze: (relation, environment) => this.analyze(relation, environment),
      tables: new Map(),
      outer: null,
    };
  }

  analyze(relation: Relation, environment = this.top): Query {
    // A long chain of steps is taken from its start, which keeps the stack shallow.
    const pending = [relation];
    try {
      for (let next = pending.at(-1); next; next = pending.at(-1)) {
        const isDone = this.recall(next, environment) !== undefined;
        const missing = isDone ? undefined : inputsOf(next).find((input) => !this.recall(input, environment));
        if (missing) pending.push(missing);
        else if (isDone) pending.pop();
        else this.remember(next, environment);
      }
    } catch (error) {
      throw error instanceof RangeError && /call stack|string length/.test(error.message) ? tooComplex() : error;
    }
    return this.recall(relation, environment)!;
  }

  private recall(relation: Relation, environment: Environment): Query | undefined {
    if (standsAlone(environment)) return this.known.get(relation);
    const found = this.ready.get(relation);
    const isSameScope =
      found?.environment.tables === environment.tables && found.environment.outer === environment.outer;
    return isSameScope ? found.query : undefined;
  }

  private remember(relation: Relation, environment: Environment): void {
    const own = { ...environment, zone: this.host.zoneOf(relation), seed: seedFor(relation) };
    const built = placing(relation.at, () => this.build(relation, own));
    const stored = standsAlone(environment) ? this.host.cached(relation, built) : built;
    const query = {
      ...stored,
      output: stored.output.map((column) => ({ ...column, trail: { relation, previous: column.trail } })),
      isLarge: built.isLarge || inputsOf(relation).some((input) => this.recall(input, environment)?.isLarge),
    };
    if (standsAlone(environment)) this.known.set(relation, query);
    else this.ready.set(relation, { environment, query });
  }

  private table({ parts, view }: Relation & { kind: "table" }, { tables }: Environment): Query {
    const query = tables.get(parts.join(".").toLowerCase()) ?? (view && this.analyze(view));
    if (!query) {
      const near = nearest(parts.join("."), [...tables.keys(), ...this.host.viewNames()]);
      throw sqlError(
        "TABLE_OR_VIEW_NOT_FOUND",
        `There is no table or view ${pathText(parts)}.${didYouMean(near) || " Make one with createOrReplaceTempView."}`,
      );
    }
    return { ...qualified(renewed({ ...query, merged: [] }), parts.at(-1)), form: { kind: "row" } };
  }

  private build(relation: Relation, environment: Environment): Query {
    switch (relation.kind) {
      case "records":
      case "files":
        return this.host.source(relation);
      case "range":
        return range(relation.start, relation.end, relation.step, relation.partitions);
      case "values":
        return analyzeValues(relation.rows, environment);
      case "table":
        return this.table(relation, environment);
      case "tableFunction":
        return tableFunction(relation.call, environment);
      case "with":
        return analyzeWith(relation, environment);
      case "join":
        return analyzeJoin(relation, environment);
      case "set":
        return analyzeSet(relation, environment);
      default:
        return this.derive(
          relation,
          relation.input ? this.analyze(relation.input, environment) : oneRow(),
          environment,
        );
    }
  }

  private derive(
    relation: Exclude<Extract<Relation, { input: unknown }>, { kind: "with" }>,
    input: Query,
    environment: Environment,
  ): Query {
    switch (relation.kind) {
      case "hint":
        return input;
      case "sql":
        return { ...input, form: { kind: "row" } };
      case "form":
        if (relation.form.kind === "value" && input.output.length !== 1)
          throw sqlError("NUM_COLUMNS_MISMATCH", "Only one column can be a plain value.");
        return { ...input, form: relation.form };
      case "alias":
        return relation.name === null && relation.columns
          ? renameAll(input, relation.columns)
          : qualified(renameAll(input, relation.columns), relation.name ?? undefined);
      case "lateralView": {
        const layers = new Layers(input);
        const columns = generate(
          Compiler.over(input, environment, { layers }),
          relation.call,
          relation.columns,
          relation.outer,
        );
        return {
          ...input,
          sql: layers.sql,
          isGathered: false,
          output: [...input.output, ...columns.map((column) => ({ ...column, qualifier: relation.name }))],
        };
      }
      case "keep":
        return this.host.kept(relation, input);
      case "select":
        return analyzeSelect(relation, input, environment);
      case "filter":
        return rows.analyzeFilter(relation.condition, input, environment);
      case "sort":
        return rows.analyzeSort(relation, input, environment);
      case "limit":
        return rows.analyzeLimit(relation, input, environment);
      case "distinct":
        return rows.analyzeDistinct(relation, input);
      case "sample":
        return rows.analyzeSample(relation, input);
      case "repartition":
        return rows.analyzeRepartition(relation, input, environment);
      case "dropNulls":
        return rows.analyzeDropNulls(relation, input, environment);
      case "pivot":
        return analyzePivot(relation, input, environment);
      case "unpivot":
        return reshaping.analyzeUnpivot(relation, input, environment);
      case "withColumns":
        return reshaping.analyzeWithColumns(relation, input, environment);
      case "rename":
        return reshaping.analyzeRename(relation, input, environment);
      case "drop":
        return reshaping.analyzeDrop(relation, input, environment);
      case "replace":
        return reshaping.analyzeReplace(relation, input, environment);
      case "summary":
        return analyzeSummary(relation, input, environment);
    }
  }
}
