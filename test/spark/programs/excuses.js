// The differences from Spark that programs may show. docs/differences.md lists each, but for Spark's crashes.
import { difference } from "../answers.js";

const BAD_VALUE = /^(CAST_|ARITHMETIC_|NUMERIC_|INTERVAL_|INVALID_(ARRAY_)?INDEX|\w+_BY_ZERO)/;
const LAST_YEARS = /[+]294247-|-290308-/;

/** Each takes `difference`'s verdict and the two answers. */
export const EXCUSES = {
  "refused by name": (found, ours) =>
    found === "refused" && /sparkts (doesn't support|has no)|beyond what a JavaScript Date holds/.test(ours.error),
  "JSON or CSV has no form for it": (found, ours) =>
    found === "refused" && /JSON keys are strings|CSV can't hold BINARY/.test(ours.error),
  "a wrong type is accepted": (found, _, sparks) => found === "accepted" && /^DATATYPE_MISMATCH/.test(sparks.error),
  "no row needs the constant that fails": (found, ours, sparks) =>
    found === "accepted" && ours.rows.length === 0 && BAD_VALUE.test(sparks.error),
  "a timestamp overflows": (found, ours, sparks) =>
    found === "refused" && /_OVERFLOW\]/.test(ours.error) && LAST_YEARS.test(JSON.stringify(sparks.rows)),
  // As it does on a correlated subquery over a union.
  "Spark crashes": (found, _, sparks) => found === "accepted" && sparks.error === "INTERNAL_ERROR",
  "a total overflows": (found, ours) =>
    found === "refused" && /The variance is too large|Overflow in HUGEINT addition/.test(ours.error),
};

/** Whether a program that is as small as it gets fails on Spark over a value that a null beside it makes needless. */
const failsBesideNull = ({ verdict, program, ours, sparks }) =>
  verdict === "accepted" &&
  BAD_VALUE.test(sparks.error) &&
  JSON.stringify(program).includes("cast(null as") &&
  ours.rows.every((row) => row.at(-1) === null);

/** Whether such a program is a `try_add` of times, in which Spark also hides the error of a computed argument. */
function hidesArgumentsError({ verdict, program, ours, sparks }) {
  const items = program.steps.at(-1)?.items ?? [];
  if (verdict !== "refused" || items.length !== 1) return false;
  const [{ text, parts }] = items;
  return (
    text === "try_add({time}, {span})" &&
    parts.some((part) => part.parts.length > 0) &&
    /\[(INVALID_INTERVAL_WITH_MICROSECONDS_ADDITION|DIVIDE_BY_ZERO)\]/.test(ours.error) &&
    sparks.rows.some((row) => row.at(-1) === null)
  );
}

/** The gap between neighbouring DOUBLEs at the ends of BIGINT. */
const WIDEST_GAP = 2048;

/** Whether such a program differs only in an average of BIGINTs, by what Spark's total loses beside the largest. */
function roundsTotal({ verdict, program, ours, sparks }) {
  const items = program.steps.at(-1)?.items ?? [];
  if (verdict !== "rows" || items.length !== 1) return false;
  const [{ text, parts }] = items;
  if (!/^(try_)?avg\(/.test(text) || parts[0].type !== "bigint") return false;
  if (!/922337203685477580[78]/.test(JSON.stringify(program))) return false;
  const blanked = (answer) => ({ ...answer, rows: answer.rows.map((row) => row.with(-1, row.at(-1) === null ? null : 0)) });
  if (difference("", blanked(ours), blanked(sparks)) !== null) return false;
  const averages = ({ rows }) => rows.map((row) => row.at(-1)).sort((a, b) => a - b);
  const expected = averages(sparks);
  return averages(ours).every((average, i) => Math.abs(average - expected[i]) <= WIDEST_GAP);
}

/** Each takes the result of a program that has been shrunk. */
export const EXCUSES_ONCE_SHRUNK = {
  "a null makes the value that fails needless": failsBesideNull,
  "Spark hides an argument's error": hidesArgumentsError,
  "Spark rounds a total of integers": roundsTotal,
};
