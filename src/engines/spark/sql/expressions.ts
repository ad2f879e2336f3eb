/** Expressions, as Spark Connect has them. */
import { isLogical, operandsOf } from "../../../dialect/syntax/depth.js";
import { writtenExpressions } from "../../../dialect/syntax/expressions.js";
import {
  call,
  literal,
  type Expression,
  type Literal,
  type SortOrder,
  type UserFunction,
  type WindowDefinition,
  type FrameBound,
} from "../../../plan/sql/expressions.js";
import type { Relation } from "../../../plan/sql/relations.js";
import { DATE, pathText, STRING } from "../../../plan/sql/types.js";
import { unsupported } from "../../../values/errors.js";
import { expression as sqlText, type Message } from "../plans.js";
import { requireShallow } from "./nesting.js";
import { withSeeds } from "./rewriting.js";
import { toSpark } from "./types.js";

/** What an expression may need from the plan around it. */
export interface Surround {
  planId(relation: Relation): number;
  /** Makes a relation part of the plan, and gives its id. */
  subquery(relation: Relation): number;
  /** Says that Spark will look up the names in some SQL. */
  mentions(text: string): void;
  /** Says that Spark will look up a function. */
  calls(name: string, takesNone: boolean): void;
  udf(udf: UserFunction, hasArguments: boolean): Message;
}

const NAMES: Record<string, string> = {
  ...{ "unary-": "negative", "unary+": "positive", "(row)": "struct", "||": "concat" },
  ...{ "<<": "shiftleft", ">>": "shiftright", ">>>": "shiftrightunsigned" },
};

const COMPARISONS = ["=", "<=>", "<", "<=", ">", ">=", "in"];

const LITERALS: Record<string, string> = {
  ...{ tinyint: "byte", smallint: "short", int: "integer", bigint: "long", timestamp_ntz: "timestampNtz" },
  ...{ yearMonth: "yearMonthInterval", dayTime: "dayTimeInterval" },
};

export function literalOf({ type, value }: Literal): Message {
  if (value === null) return { null: toSpark(type) };
  if (type.kind === "decimal") return { decimal: { value, precision: type.precision, scale: type.scale } };
  return {
    [LITERALS[type.kind] ?? type.kind]:
      typeof value === "bigint" ? String(value) : typeof value === "string" ? value.toWellFormed() : value,
  };
}

const fn = (functionName: string, ...args: Message[]): Message => ({
  unresolvedFunction: { functionName, arguments: args },
});

/** Shorter runs of ANDs or ORs keep their brackets, which show in a column's name. */
const LONG_RUN = 64;

function balanced(name: string, operands: Message[]): Message {
  if (operands.length === 1) return operands[0];
  const half = Math.ceil(operands.length / 2);
  return fn(name, balanced(name, operands.slice(0, half)), balanced(name, operands.slice(half)));
}

const seeds = new WeakMap<Expression, number>();

/** Spark would pick another seed each time that it is sent the plan. */
function seedOf(given: Expression): Message {
  if (!seeds.has(given)) seeds.set(given, Math.floor(Math.random() * 2 ** 48));
  return { literal: { long: seeds.get(given) } };
}

const seededTexts = new WeakMap<Expression, string>();

function seededText(given: Expression, text: string): string {
  if (!seededTexts.has(given)) seededTexts.set(given, withSeeds(text));
  return seededTexts.get(given)!;
}

export class Expressions {
  private variables: string[] = [];

  constructor(private readonly around: Surround) {}

  readonly of = (given: Expression): Message => {
    const written = this.variables.length === 0 ? writtenExpressions.get(given) : undefined;
    if (written !== undefined) return (this.around.mentions(written), sqlText(seededText(given, written)));
    requireShallow(given);
    switch (given.kind) {
      case "literal":
        return { literal: literalOf(given) };
      case "typedText":
        return this.of({ kind: "cast", input: literal(STRING, given.text), type: given.type, orNull: false });
      case "column":
        if (this.variables.includes(given.parts[0]))
          return { unresolvedNamedLambdaVariable: { nameParts: given.parts } };
        return {
          unresolvedAttribute: {
            unparsedIdentifier: pathText(given.parts),
            planId: given.of && this.around.planId(given.of),
          },
        };
      case "star":
        return {
          unresolvedStar:
            given.parts.length > 0
              ? { unparsedTarget: `${pathText(given.parts)}.*` }
              : { planId: given.of && this.around.planId(given.of) },
        };
      case "call":
        return this.call(given);
      case "cast":
        return {
          cast: {
            expr: this.of(given.input),
            type: toSpark(given.type),
            evalMode: given.orNull ? "EVAL_MODE_TRY" : undefined,
          },
        };
      case "case":
        return fn("when", ...[...given.branches.flat(), ...(given.otherwise ? [given.otherwise] : [])].map(this.of));
      case "item":
        return { unresolvedExtractValue: { child: this.of(given.input), extraction: this.of(given.key) } };
      case "withField":
        return {
          updateFields: {
            structExpression: this.of(given.input),
            fieldName: pathText(given.path),
            valueExpression: given.value && this.of(given.value),
          },
        };
      case "alias":
        return { alias: { expr: this.of(given.input), name: given.names } };
      case "lambda": {
        const outer = this.variables;
        this.variables = [...outer, ...given.parameters];
        const body = this.of(given.body);
        this.variables = outer;
        return {
          lambdaFunction: { function: body, arguments: given.parameters.map((name) => ({ nameParts: [name] })) },
        };
      }
      case "subquery": {
        const subqueryType = `SUBQUERY_TYPE_${given.use.toUpperCase()}`;
        return {
          subqueryExpression: {
            planId: this.around.subquery(given.query),
            subqueryType,
            inSubqueryValues: given.tested.map(this.of),
          },
        };
      }
    }
  };

  readonly order = ({ input, descending, nullsFirst }: SortOrder): Message => ({
    child: this.of(input),
    direction: descending ? "SORT_DIRECTION_DESCENDING" : "SORT_DIRECTION_ASCENDING",
    nullOrdering: nullsFirst ? "SORT_NULLS_FIRST" : "SORT_NULLS_LAST",
  });

  private call(given: Expression & { kind: "call" }): Message {
    const { name, args, over, udf } = given;
    const operands = isLogical(given) ? operandsOf(given, (part) => writtenExpressions.has(part)) : [];
    if (operands.length > LONG_RUN) return balanced(name, operands.map(this.of));
    if (given.filter || given.withinGroup || given.argumentNames || typeof over === "string" || /^like /.test(name))
      throw unsupported("this SQL inside a Column's method, on a cluster", "Write the whole expression in one F.expr.");
    if (over) return { window: { windowFunction: this.call({ ...given, over: undefined }), ...this.window(over) } };
    if (udf)
      return {
        commonInlineUserDefinedFunction: {
          functionName: udf.name,
          deterministic: true,
          arguments: args.map(this.of),
          pythonUdf: this.around.udf(udf, args.length > 0),
        },
      };
    const values = [...args.map(this.of), ...(given.ignoreNulls ? [{ literal: { boolean: true } }] : [])];
    if (args.length === Number(name === "shuffle") && /^(rand|randn|random|shuffle)$/.test(name))
      values.push(seedOf(given));
    if (name === "count" && args.length === 1 && args[0].kind === "star" && !given.distinct)
      return fn(name, { literal: { integer: 1 } });
    this.around.calls(name, args.length === 0);
    const plain = {
      unresolvedFunction: { functionName: NAMES[name] ?? name, arguments: values, isDistinct: given.distinct },
    };
    // A Date at UTC midnight means its day when it is compared with a DATE, in any time zone.
    const other = args.find((argument) => argument.kind !== "literal");
    if (
      !COMPARISONS.includes(name) ||
      !other ||
      !args.some((argument) => "day" in argument && argument.day !== undefined)
    )
      return plain;
    const days = args.map((argument) =>
      argument.kind === "literal" && argument.day !== undefined ? literal(DATE, argument.day) : argument,
    );
    return fn(
      "if",
      this.of(call("=", call("typeof", other), literal(STRING, "date"))),
      fn(name, ...days.map(this.of)),
      plain,
    );
  }

  private window({ partitionBy, orderBy, frame }: WindowDefinition): Message {
    const bound = (end: FrameBound): Message => {
      if (end.side === "current") return { currentRow: true };
      const { offset } = end;
      if (offset?.kind !== "literal")
        return offset
          ? { value: this.of(end.side === "preceding" ? call("unary-", offset) : offset) }
          : { unbounded: true };
      return { value: this.of(end.side === "preceding" ? { ...offset, value: -(offset.value as number) } : offset) };
    };
    const frameSpec = frame && {
      frameType: frame.unit === "rows" ? "FRAME_TYPE_ROW" : "FRAME_TYPE_RANGE",
      lower: bound(frame.from),
      upper: bound(frame.to),
    };
    return { partitionSpec: partitionBy.map(this.of), orderSpec: orderBy.map(this.order), frameSpec };
  }
}
