/** Functions that only work over a window. */
import { DOUBLE, INT, type DataType } from "../../plan/sql/types.js";
import { LIKE_FIRST, UPPER_CASE, windowed, type Call, type Definition, type Extras, type Family } from "./define.js";

const ROWS_SO_FAR = (): string => "ROWS BETWEEN UNBOUNDED PRECEDING AND CURRENT ROW";
const CAPITALS: Extras = { name: (_, called) => UPPER_CASE([], called) };

const ranking = (name: string, returns: DataType, extras: Extras = {}): Definition =>
  windowed(extras.name ? "any*" : "", returns, (_, call) => call.gather(name, []), {
    frame: ROWS_SO_FAR,
    nullable: "never",
    ...extras,
  });

function positiveAt(call: Call, index: number): number {
  const count = call.constant<number>(index);
  if (!(count > 0)) throw call.mismatch("a positive number");
  return count;
}

const skipping = (call: Call): string => (call.syntax.ignoreNulls ? " IGNORE NULLS" : "");

const neighbour = (direction: 1 | -1): Definition =>
  windowed(
    "any, int=1, 'any=null",
    LIKE_FIRST,
    ([x], call) => {
      const offset = direction * call.constant<number>(1);
      const otherwise = call.cast(call.args[2], call.args[0].type).sql;
      return call.gather(offset < 0 ? "lag" : "lead", [x, String(Math.abs(offset)), otherwise + skipping(call)]);
    },
    {
      clauses: ["ignoreNulls"],
      frame: ([, { constant }]) =>
        `ROWS BETWEEN ${direction * Number(constant)} FOLLOWING AND ${direction * Number(constant)} FOLLOWING`,
    },
  );

export const WINDOWS = {
  row_number: ranking("row_number", INT),
  rank: ranking("rank", INT, CAPITALS),
  dense_rank: ranking("dense_rank", INT, CAPITALS),
  percent_rank: ranking("percent_rank", DOUBLE, CAPITALS),
  cume_dist: ranking("cume_dist", DOUBLE, { frame: () => "RANGE BETWEEN UNBOUNDED PRECEDING AND CURRENT ROW" }),
  ntile: windowed("int=1", INT, (_, call) => call.gather("ntile", [String(positiveAt(call, 0))]), {
    frame: ROWS_SO_FAR,
  }),
  lag: neighbour(-1),
  lead: neighbour(1),
  nth_value: windowed(
    "any, int",
    LIKE_FIRST,
    ([x], call) => {
      const [value, position] = call.args;
      const name = `nth_value(${value.name}, ${position.name})${skipping(call).toLowerCase()}`;
      return { sql: call.gather("nth_value", [x, positiveAt(call, 1) + skipping(call)]), type: value.type, name };
    },
    { clauses: ["ignoreNulls"] },
  ),
} satisfies Family;
