/** Random values. A use keeps its seed, so a dataset shows the same values at each action. */
import { BIGINT, DOUBLE, isIntegral, STRING } from "../../plan/sql/types.js";
import { unify } from "../coercion.js";
import { each, pack } from "../sql-text.js";
import { LIKE_FIRST, named, scalar, type Call, type Family } from "./define.js";

const UUID_RANDOM_BITS = 0xffffffff_ffff_0fff_3fff_ffffffffffffn;
/** Its version and its variant. */
const UUID_SET_BITS = 0x4000_8000_000000000000n;
const LETTERS = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ";

/** From 0 up to 1, the same for the same row number and seed. */
export const seededUnit = (rowNumber: string, seed: number | bigint | string): string =>
  `((hash(xor(hash(${rowNumber}), hash(hash(CAST(${seed} AS BIGINT))))) >> 11) / 9007199254740992)`;

/** `index` is the argument that may hold it. */
const seedOf = (call: Call, index: number): number | bigint =>
  call.args[index] ? (call.constantOrNull<bigint>(index) ?? 0) : call.seed();

/** `draw` tells apart several numbers for one row. */
function unit(call: Call, seedAt: number, draw = "0"): string {
  const seed = seedOf(call, seedAt);
  const occasion = call.occasion();
  if (!occasion) return "random()";
  // DuckDB's hash of several values is the same for too many of their combinations.
  const hash = occasion.slice(1).reduce((all, part) => `hash(concat(${all}, ':', ${part}))`, `hash(${occasion[0]})`);
  return seededUnit(`xor(${hash}, CAST(${draw} AS UBIGINT))`, seed);
}

/** Of version 4. A subquery may count its rows afresh for each row around it, and an id must never repeat. */
function uuid(_: string[], call: Call): string {
  const seed = seedOf(call, 0);
  const occasion = call.isInSubquery ? null : call.occasion();
  if (!occasion) return "uuid()";
  const digest = `md5_number(concat_ws(':', ${seed}, ${occasion.join(", ")}))`;
  const bits = `(${digest} & '${UUID_RANDOM_BITS}'::UHUGEINT) | '${UUID_SET_BITS}'::UHUGEINT`;
  return `CAST(lpad(hex(${bits}), 32, '0') AS UUID)`;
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
  uuid: scalar("bigint?", STRING, uuid, { name: () => "uuid()", nullable: "never" }),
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
