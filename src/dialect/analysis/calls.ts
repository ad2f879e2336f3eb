/** Compiles the call of a function from the table, or of a user's. */
import { didYouMean, nearest } from "../../plan/nearest.js";
import { plural } from "../../plan/settings.js";
import {
  literal,
  someExpression,
  type Expression,
  type FunctionCall,
  type Span,
  type UserFunction,
} from "../../plan/sql/expressions.js";
import { BOOLEAN, INT, STRING, typeSql, VOID, type DataType, type Exact } from "../../plan/sql/types.js";
import { sqlError } from "../../values/errors.js";
import { cast } from "../casts.js";
import type { Call, Definition, GatherOptions, Generated, Outcome } from "../functions/define.js";
import { definitionOf } from "../functions/table.js";
import { connectedRun, SHORT_RUN, type Connective } from "../functions/predicates.js";
import { choose, once, typed } from "../sql-text.js";
import type { Typed, Value } from "../value.js";
import { callJs } from "../wire.js";
import { aggregateSql } from "./aggregate-sql.js";
import type { Compiler } from "./compiler.js";
import { isLogical, piecesOf } from "../syntax/depth.js";
import { advisingOnSlips } from "./quote-advice.js";
import { seedFor } from "./seeds.js";
import { parameterAt, parametersOf } from "./signatures.js";
import { windowOver, type Window } from "./windows.js";

const VARIABLE = "namedlambdavariable()";

export const roleOf = (expression: Expression): Definition["role"] | undefined =>
  expression.kind === "call" && !expression.udf && !expression.over ? definitionOf(expression.name)?.role : undefined;

const titleOf = (name: string): string => name.replace(/^unary/, "");

class Use implements Call {
  readonly zone: string;
  /** The names of the lambdas among the arguments, known once they have been applied. */
  readonly lambdaNames = new Map<number, string>();
  window: Window | null = null;
  args: Value[] = [];
  returns: DataType | null = null;

  constructor(
    readonly syntax: FunctionCall & { at?: Span },
    private readonly expressions: (Expression | undefined)[],
    /** The scope of the call, and of its arguments; they differ for an aggregate. */
    private readonly outside: Compiler,
    private readonly inside: Compiler,
  ) {
    this.zone = inside.zone;
  }

  cast<T extends Typed>(value: T, type: DataType): T {
    return cast(value, type, { zone: this.zone });
  }

  constant<T extends Exact>(index: number): T {
    const value = this.constantOrNull<T>(index);
    if (value === null) throw this.mismatch(`argument ${index + 1} not to be null`);
    return value;
  }

  constantOrNull<T extends Exact>(index: number): T | null {
    return this.inside.constant(this.args[index], `Argument ${index + 1} of ${this.syntax.name}`) as T;
  }

  js(returns = this.returns!, args: Typed[] = this.args): string {
    return callJs(
      { callee: this.syntax.name, types: args.map(({ type }) => type), returns, zone: this.zone },
      args.map(({ sql }) => sql),
    );
  }

  apply(index: number, offered: Typed[], options: Parameters<Call["apply"]>[2] = {}): Value {
    const { least = offered.length, position = null } = options;
    const { parameters, body } = this.expressions[index] as Expression & { kind: "lambda" };
    if (parameters.length < least || parameters.length > offered.length)
      throw this.mismatch(`a lambda of ${plural(least, "parameter")}`);
    const variables = new Map(this.inside.scope.variables);
    parameters.forEach((label, i) =>
      variables.set(label.toLowerCase(), { ...offered[i], name: VARIABLE, label, nullable: true }),
    );
    const positions = [...(this.inside.scope.positions ?? []), position];
    const value = this.inside.with({ variables, positions }).compile(body);
    this.lambdaNames.set(index, `lambdafunction(${[value.name, ...parameters.map(() => VARIABLE)].join(", ")})`);
    return value;
  }

  gather(name: string, args: string[], { where, order, distinct = this.syntax.distinct }: GatherOptions = {}): string {
    const { filter } = this.syntax;
    const written = filter && this.inside.condition(filter, "FILTER");
    const test = written && where ? choose(written, where) : (written ?? where);
    const arrival = order === true && !this.window ? this.inside.scope.layers!.rowNumber() : undefined;
    const sql = aggregateSql({ name, args, test, distinct, order: order === true ? arrival : order });
    return this.window ? this.window.column(sql, name) : this.outside.scope.groups!.column(sql, name);
  }

  withinGroup(): ReturnType<Call["withinGroup"]> {
    const order = this.syntax.withinGroup;
    if (!order) return null;
    const keys = order.map(({ input, descending }) => ({ ...this.inside.compile(input), descending }));
    const parts = keys.map((key, i) => this.inside.order(key, order[i]));
    return { keys, sql: parts.map(({ sql }) => sql).join(", "), name: parts.map(({ name }) => name).join(", ") };
  }

  groupingOf(keys: Value[]): string {
    if (this.window) throw this.mismatch("no OVER");
    return this.outside.scope.groups!.groupingOf(keys);
  }

  expand(list: string): string {
    const { layers } = this.inside.scope;
    if (!layers) throw this.mismatch("to be in a select list or GROUP BY");
    return layers.expand(list, true);
  }

  rowNumber(): string | null {
    const { layers, variables } = this.inside.scope;
    return layers && !variables ? layers.lastingRowNumber() : null;
  }

  occasion(): string[] | null {
    const { layers, positions = [], environment } = this.inside.scope;
    const isCorrelated = Boolean(environment.outer?.scope.borrowed?.size);
    if (!layers || environment.repeats || isCorrelated || !positions.every((sql) => sql !== null)) return null;
    return [layers.lastingRowNumber(), ...positions];
  }

  /** As in Spark, `F.rand()` has one seed wherever it is used, and `rand()` in SQL text gets one at each use. */
  seed(): number {
    const { environment, item = 0 } = this.inside.scope;
    return seedFor(this.syntax) + (this.syntax.at ? environment.seed + item : 0);
  }

  get isInSubquery(): boolean {
    return this.inside.scope.environment.outer !== null;
  }

  setting(key: string): string {
    return this.inside.scope.environment.host.setting(key);
  }

  fileName(): string {
    const { tiers, groups } = this.inside.scope;
    const [column, other] = tiers.flat().filter(({ file }) => file !== undefined);
    if (!column || other || groups) throw this.mismatch("rows that come straight from one set of files");
    return `COALESCE(${column.file!.url(column.sql)}, '')`;
  }

  mismatch = (need: string): Error => {
    const given = this.args.filter(({ sql }) => sql !== "").map(({ name, type }) => `${name} (${typeSql(type)})`);
    return sqlError(
      "DATATYPE_MISMATCH",
      `${titleOf(this.syntax.name)} needs ${need}.${given.length > 0 ? ` It was given ${given.join(", ")}.` : ""}`,
    );
  };
}

/** In order of position; named arguments may leave gaps. */
function positioned(
  compiler: Compiler,
  { name, args, argumentNames, distinct }: FunctionCall,
  { parameterNames = [] }: Definition,
): (Expression | undefined)[] {
  const [first] = args;
  if (name === "count" && !distinct && args.length === 1 && first.kind === "star" && first.parts.length === 0)
    return [literal(INT, 1)];
  if (!argumentNames) return compiler.expandStars(args);
  const placed: (Expression | undefined)[] = [];
  argumentNames.forEach((given, i) => {
    const at = given === null ? i : parameterNames.indexOf(given);
    if (at < 0 || placed[at])
      throw sqlError("UNRECOGNIZED_PARAMETER_NAME", `${name} takes no argument by the name ${given} here.`);
    placed[at] = args[i];
  });
  return [...placed];
}

function argumentsOf(compiler: Compiler, name: string, given: (Expression | undefined)[], signature: string): Value[] {
  const parameters = parametersOf(signature);
  const least = parameters.filter(({ isOptional }) => !isOptional).length;
  if (given.length < least || (given.length > 0 && !parameterAt(parameters, given.length - 1))) {
    const range = parameters.at(-1)?.repeats
      ? `at least ${least}`
      : least < parameters.length
        ? `${least} to ${parameters.length}`
        : least;
    throw sqlError(
      "WRONG_NUM_ARGS",
      `${name} takes ${range} ${range === 1 ? "argument" : "arguments"}, not ${given.length}.`,
    );
  }
  return Array.from(
    { length: Math.max(given.length, parameters.findLastIndex(({ fallback }) => fallback) + 1) },
    (_, i) => {
      const [parameter, expression] = [parameterAt(parameters, i)!, given[i]];
      if (parameter.isLambda && expression?.kind === "lambda") return { sql: "", type: VOID, name: "", nullable: true };
      const value = expression ? compiler.compile(expression) : parameter.fallback;
      if (!value) throw sqlError("REQUIRED_PARAMETER_NOT_FOUND", `${name} needs argument ${i + 1}.`);
      const type = parameter.target(value.type);
      if (type) return cast(value, type, compiler);
      throw sqlError(
        "DATATYPE_MISMATCH.UNEXPECTED_INPUT_TYPE",
        `In ${titleOf(name)}, ${value.name} is ${typeSql(value.type)}, but must be ${parameter.need}.`,
      );
    },
  );
}

function checkClauses(compiler: Compiler, syntax: FunctionCall, { role, clauses = [] }: Definition): void {
  const { name, over, distinct, filter } = syntax;
  const stray =
    role !== "aggregate" && distinct
      ? "DISTINCT"
      : role !== "aggregate" && filter
        ? "FILTER"
        : over && (role === "scalar" || role === "generator")
          ? "OVER"
          : syntax.ignoreNulls && !clauses.includes("ignoreNulls")
            ? "IGNORE NULLS"
            : syntax.withinGroup && !clauses.includes("withinGroup")
              ? "WITHIN GROUP"
              : null;
  if (stray) throw sqlError("INVALID_SQL_SYNTAX.FUNCTION_WITH_UNSUPPORTED_SYNTAX", `${name} doesn't take ${stray}.`);
  if (role === "window" && !over)
    throw sqlError(
      "WINDOW_FUNCTION_WITHOUT_OVER_CLAUSE",
      `${name} needs a window: add OVER (…), or over(…) in a Dataset.`,
    );
  if (role === "aggregate" && !over && !compiler.scope.groups)
    throw sqlError(
      "INVALID_AGGREGATE",
      `${name} is an aggregate, and can't be used in WHERE, GROUP BY, a join's condition or another aggregate.`,
    );
}

/** In standard SQL such an aggregate belongs to the outer query. Spark refuses most of them. */
function checkOwnColumns(compiler: Compiler, { name, args }: FunctionCall): void {
  const { outer } = compiler.scope.environment;
  const reads = (scope: Compiler): boolean =>
    args.some((arg) => someExpression(arg, (part) => part.kind === "column" && scope.find(part) !== null));
  if (!outer || reads(compiler) || !reads(outer)) return;
  throw sqlError(
    "UNSUPPORTED_SUBQUERY_EXPRESSION_CATEGORY.CORRELATED_REFERENCE",
    `This ${name} takes only columns of the outer query. Compute it there, or use a column of the subquery.`,
  );
}

function run(use: Use, { body, returns, role }: Definition): Outcome {
  const args = use.args;
  use.returns = typeof returns === "function" ? returns(args.map(({ type }) => type)) : returns;
  let outcome!: Outcome;
  const build = (...sql: string[]): string => {
    use.args = args.map((value, i) => ({ ...value, sql: sql[i] }));
    const made =
      typeof body === "string"
        ? body.replace(/\$(\d)/g, (_, number: string) => sql[Number(number) - 1])
        : body(sql, use);
    outcome = typeof made === "string" ? { sql: made, type: use.returns! } : made;
    return outcome.sql;
  };
  const values = args.map(({ sql }) => sql);
  const sql = role === "scalar" && use.syntax.name !== "window" ? once(values, build) : build(...values);
  return { ...outcome, sql };
}

function nameOf(use: Use, { name }: Definition, inside: Compiler): string {
  const { distinct, filter, name: called } = use.syntax;
  const names = use.args.map((value, i) => use.lambdaNames.get(i) ?? value.name);
  if (distinct) names[0] = `DISTINCT ${names[0]}`;
  const within = use.withinGroup();
  return [
    typeof name === "function" ? name(names, called) : `${name ?? called}(${names.join(", ")})`,
    ...(within ? [`WITHIN GROUP (ORDER BY ${within.name})`] : []),
    ...(filter ? [`FILTER (WHERE ${inside.compile(filter).name})`] : []),
  ].join(" ");
}

function compileUsersFunction(compiler: Compiler, udf: UserFunction, expressions: Expression[]): Value {
  const args = compiler.expandStars(expressions).map((expression) => compiler.compile(expression));
  const type = udf.returns ?? STRING;
  const description = {
    callee: compiler.scope.environment.host.numberOf(udf),
    types: args.map((value) => value.type),
    returns: type,
    zone: compiler.zone,
  };
  return {
    sql: callJs(
      description,
      args.map(({ sql }) => sql),
    ),
    type,
    name: `${udf.name}(${args.map(({ name }) => name).join(", ")})`,
    nullable: true,
  };
}

function evaluate(compiler: Compiler, syntax: FunctionCall): Value & Outcome {
  const definition = definitionOf(syntax.name);
  if (!definition) {
    const near = nearest(syntax.name, compiler.scope.environment.host.functionNames(), 3, 2);
    throw sqlError(
      "UNRESOLVED_ROUTINE",
      `sparkts has no SQL function ${syntax.name}.${didYouMean(near) || " SHOW FUNCTIONS lists those that it has."}`,
    );
  }
  checkClauses(compiler, syntax, definition);
  const inside = syntax.over
    ? compiler.with({ windows: undefined })
    : definition.role === "aggregate"
      ? compiler.scope.groups!.input
      : compiler;
  if (roleOf(syntax) === "aggregate") checkOwnColumns(inside, syntax);
  const expressions = positioned(inside, syntax, definition);
  const use = new Use(syntax, expressions, compiler, inside);
  use.args = advisingOnSlips(syntax, inside, () => argumentsOf(inside, syntax.name, expressions, definition.signature));
  if (syntax.over) use.window = windowOver(compiler, syntax, definition, use.args);
  const outcome = advisingOnSlips(syntax, inside, () => run(use, definition));
  const { type, constant, label, generated } = outcome;
  const mayBeNull =
    definition.nullable === "likeArguments"
      ? use.args.some(({ nullable }) => nullable)
      : definition.nullable !== "never";
  const name = (outcome.name ?? nameOf(use, definition, inside)) + (use.window ? ` OVER (${use.window.name})` : "");
  // DuckDB only finds the join keys in an OR of ANDs if no cast stands between them.
  const sql = syntax.name === "and" || syntax.name === "or" ? outcome.sql : typed(outcome.sql, type);
  return { sql, type, constant, label, generated, name, nullable: outcome.nullable ?? mayBeNull };
}

/** Null unless it is a run of ANDs, or of ORs, that is too long to take in pairs. */
function compileLongRun(compiler: Compiler, syntax: FunctionCall): Value | null {
  if (!isLogical(syntax)) return null;
  const pieces = piecesOf(syntax);
  const operands = pieces.filter((piece) => typeof piece !== "string");
  if (operands.length <= SHORT_RUN) return null;
  const values = argumentsOf(compiler, syntax.name, operands, "boolean*");
  let next = 0;
  return {
    sql: connectedRun(
      syntax.name.toUpperCase() as Connective,
      values.map(({ sql }) => sql),
    ),
    type: BOOLEAN,
    name: pieces.map((piece) => (typeof piece === "string" ? piece : values[next++].name)).join(""),
    nullable: values.some(({ nullable }) => nullable),
  };
}

export function compileCall(compiler: Compiler, syntax: FunctionCall): Value {
  if (syntax.udf) return compileUsersFunction(compiler, syntax.udf, syntax.args);
  const run = compileLongRun(compiler, syntax);
  if (run) return run;
  const value = evaluate(compiler, syntax);
  if (!value.generated) return value;
  throw sqlError(
    "UNSUPPORTED_GENERATOR.NESTED_IN_EXPRESSIONS",
    `${syntax.name} makes rows, so it must stand alone in a select list or LATERAL VIEW.`,
  );
}

export function compileGenerator(compiler: Compiler, syntax: FunctionCall): Generated {
  const { generated } = evaluate(compiler, syntax);
  if (generated) return generated;
  throw sqlError(
    "UNSUPPORTED_GENERATOR.NOT_GENERATOR",
    `${syntax.name} makes no rows. Use a generator, such as explode.`,
  );
}
