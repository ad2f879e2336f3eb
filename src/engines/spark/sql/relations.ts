/** The operators of a Dataset, as Spark Connect has them. */
import { isDeepStrictEqual } from "node:util";
import { SparkError } from "../../../plan/errors.js";
import { STAR, type Expression } from "../../../plan/sql/expressions.js";
import { isRowless, type Relation } from "../../../plan/sql/relations.js";
import { isIntegral, type DataType, type Field } from "../../../plan/sql/types.js";
import { unsupported } from "../../../values/errors.js";
import { expression, project, renamed, type Message } from "../plans.js";
import { withNulls, type AssumedColumns } from "./assumed-columns.js";
import { literalOf, type Expressions } from "./expressions.js";
import { named } from "./wire.js";

/** What a relation may need from the others. */
export interface Parts {
  expressions: Expressions;
  plan: (relation: Relation) => Message;
  fields(relation: Relation): Field[];
  recordType(relation: Relation): DataType;
  /** Whether its records are objects that were made in JavaScript. */
  holdsObjects(relation: Relation): boolean;
  assumed: AssumedColumns;
}

type Of<Kind> = Relation & { kind: Kind };

const JOINS = {
  inner: "INNER",
  cross: "CROSS",
  left: "LEFT_OUTER",
  right: "RIGHT_OUTER",
  full: "FULL_OUTER",
  semi: "LEFT_SEMI",
  anti: "LEFT_ANTI",
};
/** Above any id that a relation has. */
const SHADOW = 2 ** 40;

function wholeNumber(given: Expression, operator: string): number {
  if (given.kind === "literal" && isIntegral(given.type)) return Math.min(Number(given.value), 2 ** 31 - 1);
  throw new SparkError(`${operator} needs a whole number.`);
}

function constantOf(given: Expression): Message {
  if (given.kind === "literal") return literalOf(given);
  throw unsupported("a pivot value that isn't a plain constant, on a cluster");
}

/** Spark fills and replaces with no narrower number than a BIGINT. */
const widened = (given: Expression): Message =>
  given.kind === "literal" && isIntegral(given.type) ? { long: String(given.value) } : constantOf(given);

function select({ input, items, groupBy }: Of<"select">, { plan, expressions: { of } }: Parts): Message {
  if (!groupBy || groupBy === "all") return { project: { input: input && plan(input), expressions: items.map(of) } };
  const { keys, sets } = groupBy;
  return {
    aggregate: {
      input: plan(input!),
      groupType: sets ? "GROUP_TYPE_GROUPING_SETS" : "GROUP_TYPE_GROUPBY",
      groupingExpressions: keys.map(of),
      aggregateExpressions: items.slice(keys.length).map(of),
      groupingSets: sets?.map((set) => ({ groupingSet: set.map((i) => of(keys[i])) })),
    },
  };
}

/** A copy of a plan in which one relation, and the columns that were taken from it, have another id. */
export function renumbered(part: unknown, from: number, to: number): unknown {
  if (typeof part !== "object" || part === null || part instanceof Uint8Array) return part;
  if (Array.isArray(part)) return part.map((item) => renumbered(item, from, to));
  const entries = Object.entries(part).map(([key, value]) => [
    key,
    key === "planId" && value === from ? to : renumbered(value, from, to),
  ]);
  return Object.fromEntries(entries);
}

/** In a join of a Dataset with itself, `a.col("x").equalTo(a.col("x"))` takes one from each side, as in Spark's Scala API. */
function acrossSides(condition: Message, id: number): Message {
  const call = condition.unresolvedFunction as { functionName: string; arguments: Message[] } | undefined;
  if (!call) return condition;
  const [a, b] = call.arguments;
  const isTwin = /^(=|<=>)$/.test(call.functionName) && "unresolvedAttribute" in a && isDeepStrictEqual(a, b);
  const args = call.arguments.map((part, i) =>
    isTwin ? renumbered(part, id, id + (i + 1) * SHADOW) : acrossSides(part, id),
  );
  return { unresolvedFunction: { ...call, arguments: args } };
}

/** If one side was made from the other, `other.col(…)` means the side itself. Spark would find it in both. */
function sidesOf(left: Message, right: Message, joinCondition: Message | null): Message {
  const [a, b] = [left, right].map(({ common }) => (common as { planId: number }).planId);
  if (a !== b) return { left: renumbered(left, b, b + SHADOW), right: renumbered(right, a, a + SHADOW), joinCondition };
  const side = (n: number): Message => ({ ...project(left, "*"), common: { planId: a + n * SHADOW } });
  return { left: side(1), right: side(2), joinCondition: joinCondition && acrossSides(joinCondition, a) };
}

function join({ left, right, type, condition, using, asPairs }: Of<"join">, parts: Parts): Message {
  const { plan, expressions } = parts;
  const joined = {
    ...sidesOf(plan(left), plan(right), condition && expressions.of(condition)),
    joinType: `JOIN_TYPE_${JOINS[type]}`,
    usingColumns: using ?? [],
  };
  if (!asPairs) return { join: joined };
  const types = [left, right].map((side) => parts.recordType(side));
  const [isLeftStruct, isRightStruct] = types.map(({ kind }) => kind === "struct");
  const input = { join: { ...joined, joinDataType: { isLeftStruct, isRightStruct } } };
  return {
    project: {
      input,
      expressions: types.map((side, i) => named(expression(`_${i + 1}`), { name: `_${i + 1}`, type: side })),
    },
  };
}

function combined({ left, right, operator, all, byName }: Of<"set">, parts: Parts): Message {
  // Inferred columns come in the order in which their properties were first seen, so typed records are matched by name.
  let matching = byName ?? (parts.holdsObjects(left) && parts.holdsObjects(right) ? { allowMissing: true } : null);
  const [a, b] = [parts.plan(left), parts.plan(right)];
  // Unknown columns have no positions to go by.
  if (parts.assumed.reach(left) || parts.assumed.reach(right)) matching = { allowMissing: true };
  const setOp = (leftInput: Message, rightInput: Message, options: Message): Message => ({
    setOp: { leftInput, rightInput, ...options },
  });
  const options = { setOpType: `SET_OP_TYPE_${operator.toUpperCase()}`, isAll: all };
  if (!matching) return setOp(a, b, options);
  const byNames = {
    setOpType: "SET_OP_TYPE_UNION",
    isAll: true,
    byName: true,
    allowMissingColumns: matching.allowMissing,
  };
  if (operator === "union") return setOp(a, b, byNames);
  const none = (input: Message): Message => ({ limit: { input, limit: 0 } });
  return setOp(setOp(a, none(b), byNames), setOp(none(a), b, byNames), options);
}

function renamedAll(relation: Relation, names: string[], parts: Parts): Message {
  const input = parts.plan(relation);
  if (!parts.assumed.reach(relation)) return renamed(input, names);
  const unknown = names.slice(parts.fields(relation).length).map(() => "null");
  return renamed(project(input, "*", ...unknown), names);
}

/** Spark fills no VOID column, so one that is VOID for lack of records takes the type of the value. */
function fillable({ input, columns }: Of<"replace">, value: Expression, parts: Parts): Message {
  const plan = parts.plan(input);
  if (!parts.assumed.isInUse || value.kind !== "literal") return plan;
  const isChosen = (name: string): boolean =>
    columns?.some((given) => given.toLowerCase() === name.toLowerCase()) ?? true;
  const voids = parts.fields(input).filter(({ name, type }) => type.kind === "void" && isChosen(name));
  return withNulls(
    plan,
    voids.map(({ name }) => name),
    value.type,
  );
}

const unsupportedSubquery = (): Error =>
  unsupported("this subquery inside a Column's method, on a cluster", "Write the whole expression in one F.expr.");

export function operatorOf(relation: Relation, parts: Parts): Message {
  const { plan, expressions } = parts;
  const { of } = expressions;
  if (relation.kind === "select") return select(relation, parts);
  if (relation.kind === "join") return join(relation, parts);
  if (relation.kind === "range") {
    const [start, end, step] = [relation.start, relation.end, relation.step].map(String);
    return { range: { start, end, step, numPartitions: relation.partitions } };
  }
  if (relation.kind === "set") return combined(relation, parts);
  if (!("input" in relation)) throw unsupportedSubquery();
  const input = plan(relation.input);
  switch (relation.kind) {
    case "filter":
      return { filter: { input, condition: of(relation.condition) } };
    case "sort":
      return { sort: { input, order: relation.order.map(expressions.order), isGlobal: !relation.isWithinPartitions } };
    case "limit": {
      const rest = relation.offset ? { offset: { input, offset: wholeNumber(relation.offset, "offset") } } : input;
      return relation.limit ? { limit: { input: rest, limit: wholeNumber(relation.limit, "limit") } } : rest;
    }
    case "alias": {
      const columns = relation.columns ? renamedAll(relation.input, relation.columns, parts) : input;
      return relation.name === null ? columns : { subqueryAlias: { input: columns, alias: relation.name } };
    }
    case "withColumns":
      return {
        withColumns: { input, aliases: relation.columns.map(([name, value]) => ({ name: [name], expr: of(value) })) },
      };
    case "rename":
      return {
        withColumnsRenamed: {
          input,
          renames: relation.names.map(([colName, newColName]) => ({ colName, newColName })),
        },
      };
    case "drop": {
      const columnNames = relation.columns.flatMap((column) => (column.kind === "literal" ? [column.value] : []));
      return {
        drop: { input, columnNames, columns: relation.columns.filter(({ kind }) => kind !== "literal").map(of) },
      };
    }
    case "distinct":
      return {
        deduplicate: { input, columnNames: relation.columns ?? [], allColumnsAsKeys: relation.columns === null },
      };
    case "sample": {
      const { from: lowerBound, to: upperBound, withReplacement, seed } = relation;
      return { sample: { input, lowerBound, upperBound, withReplacement, seed, deterministicOrder: relation.isSplit } };
    }
    case "repartition": {
      const { partitions: numPartitions, keys, shuffles: shuffle } = relation;
      return keys.length > 0 || numPartitions === null
        ? { repartitionByExpression: { input, numPartitions, partitionExprs: keys.map(of) } }
        : { repartition: { input, numPartitions, shuffle } };
    }
    case "hint":
      return { hint: { input, name: relation.name } };
    case "replace": {
      const cols = relation.columns ?? [];
      if (relation.pairs.length === 0 || isRowless(relation.input)) return input;
      const [[from, to]] = relation.pairs;
      if (from === null)
        return {
          fillNa: {
            input: fillable(relation, to, parts),
            cols: relation.converts ? [...cols, ...cols] : cols,
            values: relation.converts ? [widened(to), widened(to)] : [widened(to)],
          },
        };
      const value = (given: Expression): Message =>
        given.kind === "literal" && isIntegral(given.type) ? { double: Number(given.value) } : constantOf(given);
      return {
        replace: {
          input,
          cols,
          replacements: relation.pairs.map(([a, b]) => ({ oldValue: value(a!), newValue: value(b) })),
        },
      };
    }
    case "dropNulls":
      return {
        dropNa: {
          input,
          cols: relation.columns ?? [],
          minNonNulls: relation.minPresent === "all" ? undefined : relation.minPresent,
        },
      };
    case "summary":
      return { summary: { input, statistics: relation.statistics } };
    case "pivot": {
      const pivot = { col: of(relation.column), values: relation.values?.map(constantOf) };
      return {
        aggregate: {
          input,
          groupType: "GROUP_TYPE_PIVOT",
          groupingExpressions: relation.keys!.map(of),
          aggregateExpressions: relation.aggregates.map(of),
          pivot,
        },
      };
    }
    case "unpivot": {
      const [variableColumnName, valueColumnName] = relation.names;
      return {
        unpivot: {
          input,
          ids: relation.ids!.map(of),
          values: relation.values && { values: relation.values.map(of) },
          variableColumnName,
          valueColumnName,
        },
      };
    }
    case "form":
      return { project: { input, expressions: [of(STAR)] } };
    default:
      throw unsupportedSubquery();
  }
}
