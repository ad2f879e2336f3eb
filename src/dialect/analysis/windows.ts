/** The OVER clause. */
import type { FrameBound, FunctionCall, WindowDefinition, WindowFrame } from "../../plan/sql/expressions.js";
import { isDatetime, isIntegral, isNumeric, typeName, typeSql } from "../../plan/sql/types.js";
import { sqlError } from "../../values/errors.js";
import { requireEquatable } from "../coercion.js";
import type { Definition } from "../functions/define.js";
import { literalSql } from "../sql-text.js";
import type { Value } from "../value.js";
import type { Compiler } from "./compiler.js";

export interface Window {
  name: string;
  /** A column that holds a call's result over this window. */
  column(call: string, label: string): string;
}

const invalid = (message: string): Error => sqlError("INVALID_WINDOW_SPEC", message);

function boundOf(
  compiler: Compiler,
  bound: FrameBound,
  unit: WindowFrame["unit"],
  keys: Value[],
): [sql: string, name: string] {
  if (bound.side === "current") return ["CURRENT ROW", "CURRENT ROW"];
  const side = bound.side.toUpperCase();
  if (!bound.offset) return [`UNBOUNDED ${side}`, `UNBOUNDED ${side}`];
  const offset = compiler.compile(bound.offset);
  const amount = compiler.constant(offset, "A window's frame");
  const { type } = offset;
  if (unit === "range" && keys.length !== 1)
    throw invalid("A RANGE frame with an offset needs exactly one ORDER BY key.");
  const fits =
    unit === "rows"
      ? isIntegral(type)
      : isDatetime(keys[0].type)
        ? !isNumeric(type) || (keys[0].type.kind === "date" && isIntegral(type))
        : isNumeric(type)
          ? isNumeric(keys[0].type)
          : type.kind === keys[0].type.kind;
  if (!fits || amount === null) throw invalid(`An offset of type ${typeSql(type)} doesn't suit this frame.`);
  const span =
    unit === "range" && isDatetime(keys[0].type)
      ? ({ yearMonth: "to_months", dayTime: "to_microseconds" }[type.kind as string] ?? "to_days")
      : "";
  const isNegative = Number(amount) < 0;
  const size = `${span}(abs(${literalSql(amount, type)}))`;
  return [
    `${size} ${isNegative === (side === "PRECEDING") ? "FOLLOWING" : "PRECEDING"}`,
    unit === "range" &&
    side === "PRECEDING" &&
    isNumeric(type) &&
    typeName(type) !== typeName(keys[0].type) &&
    isNumeric(keys[0].type)
      ? `(- ${offset.name}) FOLLOWING`
      : `${offset.name} ${side}`,
  ];
}

function definitionFor(over: WindowDefinition | string, named: Record<string, WindowDefinition>): WindowDefinition {
  const definition = typeof over === "string" ? Object.hasOwn(named, over) && named[over] : over;
  if (definition) return definition;
  throw sqlError("MISSING_WINDOW_SPECIFICATION", `The WINDOW clause defines no ${over as string}.`);
}

export function windowOver(
  compiler: Compiler,
  { name, over, distinct }: FunctionCall,
  definition: Definition,
  args: Value[],
): Window {
  const { layers, windows } = compiler.scope;
  if (!layers || !windows)
    throw invalid(`A window function can't stand here. Select ${name} as a column first, then use that.`);
  if (distinct)
    throw sqlError(
      "DISTINCT_WINDOW_FUNCTION_UNSUPPORTED",
      "Spark allows no DISTINCT over a window. Use size(collect_set(…)).",
    );
  const { partitionBy, orderBy, frame: given } = definitionFor(over!, windows);
  if (definition.role === "window" && orderBy.length === 0)
    throw invalid(`${name} needs its window to have an ORDER BY.`);

  const inside = compiler.with({ windows: undefined });
  const partition = partitionBy.map((key) => inside.compile(key));
  for (const { type } of partition) requireEquatable(type, "PARTITION BY");
  const keys = orderBy.map(({ input }) => inside.compile(input));
  const order = keys.map((key, i) => inside.order(key, orderBy[i]));
  const frame: WindowFrame = given ?? {
    unit: keys.length > 0 ? "range" : "rows",
    from: { side: "preceding", offset: null },
    to: keys.length > 0 ? { side: "current" } : { side: "following", offset: null },
  };
  const bounds = [frame.from, frame.to].map((bound) => boundOf(inside, bound, frame.unit, keys));
  const [frameSql, frameName] = [0, 1].map(
    (i) => `${frame.unit.toUpperCase()} BETWEEN ${bounds[0][i]} AND ${bounds[1][i]}`,
  );
  const ownFrame = definition.frame?.(args);
  if (given && ownFrame && ownFrame !== frameName) throw invalid(`${name} takes no frame.`);

  const clauses = (part: "sql" | "name", last: string): string =>
    [
      ...(partition.length > 0 ? [`PARTITION BY ${partition.map((key) => key[part]).join(", ")}`] : []),
      ...(order.length > 0 ? [`ORDER BY ${order.map((key) => key[part]).join(", ")}`] : []),
      last,
    ].join(" ");
  layers.reorders = true;
  return {
    name: clauses("name", ownFrame ?? frameName),
    column: (call, label) => layers.share(`${call} OVER (${clauses("sql", ownFrame ? "" : frameSql)})`, label),
  };
}
