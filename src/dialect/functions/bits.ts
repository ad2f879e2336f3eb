/** Bitwise operators, bitmaps and hashes. */
import { createHash } from "node:crypto";
import { BIGINT, BINARY, containsType, INT, STRING, TINYINT, INTEGER_BITS } from "../../plan/sql/types.js";
import type { DataType, Exact } from "../../plan/sql/types.js";
import { sqlError } from "../../values/errors.js";
import { crc32, hashValues, murmur3, xxhash64 } from "../../values/hashes.js";
import { unify } from "../coercion.js";
import { floorModulo } from "../casts.js";
import { choose, fail } from "../sql-text.js";
import {
  aggregate,
  infix,
  inJs,
  LIKE_FIRST,
  named,
  scalar,
  type Call,
  type Definition,
  type Extras,
  type Family,
  type JsBody,
} from "./define.js";

const bitwise = (symbol: string, sql: (a: string, b: string) => string): Definition =>
  scalar(
    "integral, integral",
    null,
    (_, call) => {
      const [a, b] = unify(call.args, symbol, call.zone);
      return { sql: sql(a.sql, b.sql), type: a.type };
    },
    { name: infix(symbol), nullable: "likeArguments" },
  );

/** As in Java, the distance wraps around, and so does the result. */
function shift(direction: "<<" | ">>" | ">>>", extras: Extras = {}): Definition {
  return scalar(
    "integral, int",
    null,
    ([value, distance], { args }) => {
      const type = args[0].type.kind === "bigint" ? BIGINT : INT;
      const bits = BigInt(INTEGER_BITS[type.kind]!);
      const [by, half, whole] = [`(${distance} & ${bits - 1n})`, 2n ** (bits - 1n), `${2n ** bits}::HUGEINT`];
      if (direction === ">>") return { sql: `(CAST(${value} AS BIGINT) >> ${by})`, type };
      const moved =
        direction === "<<"
          ? `CAST(${value} AS HUGEINT) * (1::HUGEINT << ${by})`
          : `(${floorModulo(`CAST(${value} AS HUGEINT)`, whole)} >> ${by})`;
      return { sql: `(${floorModulo(`(${moved} + ${half})`, whole)} - ${half})`, type };
    },
    extras,
  );
}

const bitGet = scalar("integral, int", TINYINT, ([value, position], { args }) => {
  const isOutside = `${position} NOT BETWEEN 0 AND ${INTEGER_BITS[args[0].type.kind]! - 1}`;
  return choose(
    isOutside,
    fail("INVALID_PARAMETER_VALUE.BIT_POSITION_RANGE", "There is no bit %s.", position),
    `(CAST(${value} AS BIGINT) >> ${position}) & 1`,
  );
});

const BITMAP_BYTES = 4096;
const BITMAP_BITS = BITMAP_BYTES * 8;

function bitmapAggregate(parameter: string, start: number, add: (bitmap: Uint8Array, item: never) => void): Definition {
  const js = ([items]: [never[] | null]): Exact => {
    const bitmap = new Uint8Array(BITMAP_BYTES).fill(start);
    for (const item of items ?? []) add(bitmap, item);
    return bitmap;
  };
  const body = ([x]: string[], call: Call): string =>
    call.js(BINARY, [
      {
        sql: call.gather("list", [x], { where: `${x} IS NOT NULL`, distinct: true }),
        type: { kind: "array", element: call.args[0].type },
      },
    ]);
  return aggregate(parameter, BINARY, body, { js, takesNulls: true });
}

function hasher(returns: DataType, js: JsBody): Definition {
  const body = (_: string[], call: Call): string => {
    if (call.args.some(({ type }) => containsType(type, ({ kind }) => kind === "map" || kind === "interval")))
      throw call.mismatch("values other than maps");
    return call.js();
  };
  return scalar("any, any*", returns, body, { js, takesNulls: true, nullable: "never" });
}

export const BIT_OPERATORS: Family = {
  "&": bitwise("&", (a, b) => `(${a} & ${b})`),
  "|": bitwise("|", (a, b) => `(${a} | ${b})`),
  "^": bitwise("^", (a, b) => `xor(${a}, ${b})`),
  "~": scalar("integral", LIKE_FIRST, "(~ $1)", { name: ([a]) => `~${a}` }),
  "<<": shift("<<", { name: infix("<<") }),
  ">>": shift(">>", { name: infix(">>") }),
  ">>>": shift(">>>", { name: infix(">>>") }),
};

export const BITS = {
  shiftleft: shift("<<"),
  shiftright: shift(">>"),
  shiftrightunsigned: shift(">>>"),
  bit_count: scalar("integral", INT, "bit_count(CAST($1 AS BIGINT))"),
  ...named(["bit_get", "getbit"], bitGet),
  bitmap_bit_position: scalar("bigint", BIGINT, `(${choose("$1 > 0", "$1 - 1", "- $1")} % ${BITMAP_BITS})`),
  bitmap_bucket_number: scalar(
    "bigint",
    BIGINT,
    choose("$1 > 0", `1 + ($1 - 1) // ${BITMAP_BITS}`, `$1 // ${BITMAP_BITS}`),
  ),
  bitmap_count: inJs("binary", BIGINT, ([bytes]: [Uint8Array]) =>
    BigInt(bytes.reduce((sum, byte) => sum + byte.toString(2).replaceAll("0", "").length, 0)),
  ),
  bitmap_construct_agg: bitmapAggregate("bigint", 0, (bitmap, position: bigint) => {
    if (position < 0 || position >= BITMAP_BITS)
      throw sqlError("INVALID_BITMAP_POSITION", `A bitmap has no bit ${position}.`);
    bitmap[Number(position / 8n)] |= 1 << Number(position % 8n);
  }),
  bitmap_or_agg: bitmapAggregate("binary", 0, (bitmap, other: Uint8Array) =>
    other.forEach((byte, i) => (bitmap[i] |= byte)),
  ),
  bitmap_and_agg: bitmapAggregate("binary", 255, (bitmap, other: Uint8Array) =>
    bitmap.forEach((_, i) => (bitmap[i] &= other[i] ?? 0)),
  ),
  md5: scalar("binary", STRING, "md5($1)"),
  ...named(["sha", "sha1"], scalar("binary", STRING, "sha1($1)")),
  sha2: scalar(
    "binary, int",
    STRING,
    ([bytes, bits], call) => choose(`${bits} IN (0, 256)`, `sha256(${bytes})`, call.js()),
    {
      js: ([bytes, bits]: [Uint8Array, number]) =>
        [224, 384, 512].includes(bits) ? createHash(`sha${bits}`).update(bytes).digest("hex") : null,
    },
  ),
  crc32: inJs("binary", BIGINT, ([bytes]: [Uint8Array]) => BigInt(crc32(bytes))),
  hash: hasher(INT, (values: Exact[], { types }) => hashValues(values, (i) => types[i], 42, murmur3)),
  xxhash64: hasher(BIGINT, (values: Exact[], { types }) => hashValues(values, (i) => types[i], 42n, xxhash64)),
} satisfies Family;
