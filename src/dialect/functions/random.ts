/** Random values. A use keeps its seed, so a dataset shows the same values at each action. */
import type { FunctionCall } from "../../plan/sql/expressions.js";
import { BIGINT, DOUBLE, isIntegral, STRING } from "../../plan/sql/types.js";
import { unify } from "../coercion.js";
import { each, pack } from "../sql-text.js";
import { LIKE_FIRST, named, scalar, type Call, type Family } from "./define.js";

const seeds = new WeakMap<FunctionCall, number>();
const LETTERS = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ";

/** From 0 up to 1, the same for the same row number and seed. */
export const seededUnit = (rowNumber: string, seed: number | bigint | string): string =>
  `((hash(xor(hash(${rowNumber}), hash(hash(CAST(${seed} AS BIGINT))))) >> 11) / 9007199254740992)`;

/** `seedAt` is the argument that may hold a seed; `draw` tells apart several numbers for one row. */
function unit(call: Call, seedAt: number, draw = "0"): string {
  if (!seeds.has(call.syntax)) seeds.set(call.syntax, Math.floor(Math.random() * 2 ** 53));
  const seed = call.args[seedAt] ? (call.constantOrNull<bigint>(seedAt) ?? 0) : seeds.get(call.syntax)!;
  const row = call.rowNumber();
  return row ? seededUnit(`xor(hash(${row}), CAST(${draw} AS UBIGINT))`, seed) : "random()";
}

export const RANDOM = {
  ...named(
    ["rand", "random"],
    scalar("bigint?", DOUBLE, (_, call) => unit(call, 0), { name: "rand", nullable: "never" }),
  ),
  randn: scalar(
    "bigint?",
    DOUBLE,
    (_, call) => `(sqrt(-2 * ln(1 - ${unit(call, 0)})) * cos(2 * pi() * ${unit(call, 0, "1")}))`,
  ),
  uniform: scalar("numeric, numeric, bigint?", null, (_, call) => {
    const [low, high] = unify(call.args.slice(0, 2), "uniform", call.zone);
    const sql = `(${low.sql} + (${high.sql} - ${low.sql}) * ${unit(call, 2)})`;
    return { sql: isIntegral(low.type) ? `trunc(${sql})` : sql, type: low.type };
  }),
  randstr: scalar("int, bigint?", STRING, ([length], call) => {
    const letter = (i: string): string =>
      `substring('${LETTERS}', 1 + CAST(floor(${unit(call, 1, i)} * ${LETTERS.length}) AS INTEGER), 1)`;
    return `array_to_string(${each(`range(${length})`, letter)}, '')`;
  }),
  shuffle: scalar("array, bigint?", LIKE_FIRST, ([list], call) =>
    each(`list_sort(${each(list, (item, i) => pack([unit(call, 1, i), item]))})`, (pair) => `(${pair}).f1`),
  ),
  uuid: scalar("", STRING, "uuid()", { nullable: "never" }),
  monotonically_increasing_id: scalar(
    "",
    BIGINT,
    (_, call) => {
      const row = call.rowNumber();
      if (!row) throw call.mismatch("to be in a select list or a filter");
      return `(${row} - 1)`;
    },
    { nullable: "never" },
  ),
} satisfies Family;
