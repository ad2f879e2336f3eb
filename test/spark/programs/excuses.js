// The differences from Spark that programs may show. docs/differences.md lists each, but for Spark's crashes.
import { difference } from "../answers.js";

const BAD_VALUE =
  /^(CAST_|ARITHMETIC_|NUMERIC_|INTERVAL_|DATETIME_FIELD_OUT_OF_BOUNDS|INVALID_(ARRAY_)?INDEX|\w+_BY_ZERO)/;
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

/** The one expression of a program's last step, if its text fits. */
function loneExpression({ steps }, form) {
  const items = steps.at(-1)?.items ?? [];
  return items.length === 1 && form.test(items[0].text) ? items[0] : null;
}

/** Whether the rows pair up, equal but for their last values, of which `areClose` decides. */
function differInLast({ verdict, ours, sparks }, areClose) {
  if (verdict !== "rows" || ours.rows.length !== sparks.rows.length) return false;
  const areEqual = (a, b) => difference("", { ...ours, rows: [a] }, { ...sparks, rows: [b] }) === null;
  const unpaired = [...sparks.rows];
  return ours.rows.every((row) => {
    const isPartner = (other) => areEqual(row.with(-1, other.at(-1)), other) && areClose(row.at(-1), other.at(-1));
    const equal = unpaired.findIndex((other) => areEqual(row, other));
    const partner = equal >= 0 ? equal : unpaired.findIndex(isPartner);
    if (partner >= 0) unpaired.splice(partner, 1);
    return partner >= 0;
  });
}

const areWithin = (gap, a, b) => typeof a === "number" && typeof b === "number" && Math.abs(a - b) <= gap;

const hidesArgumentsError = ({ verdict, program, ours, sparks }) =>
  verdict === "refused" &&
  loneExpression(program, /^try_add\(\{time\}/)?.parts.some((part) => part.parts.length > 0) &&
  /\[(INVALID_INTERVAL_WITH_MICROSECONDS_ADDITION|DIVIDE_BY_ZERO)\]/.test(ours.error) &&
  sparks.rows.some((row) => row.at(-1) === null);

/** The gap between neighbouring DOUBLEs at the ends of BIGINT. */
const WIDEST_GAP = 2048;

const roundsTotal = (result) =>
  loneExpression(result.program, /^(try_)?avg\(/)?.parts[0].type === "bigint" &&
  /922337203685477580[78]/.test(JSON.stringify(result.program)) &&
  differInLast(result, (ours, sparks) => areWithin(WIDEST_GAP, ours, sparks));

const interpolatesOtherwise = (result) =>
  loneExpression(result.program, /^(median|percentile)\(/) &&
  differInLast(
    result,
    (ours, sparks) =>
      (ours === "-Infinity" && sparks === "NaN") || areWithin(Math.abs(ours) * Number.EPSILON, ours, sparks),
  );

const cutsCharacter = (result) =>
  loneExpression(result.program, /^split\(/) &&
  differInLast(result, (ours, sparks) => JSON.stringify(ours).replaceAll('"😀"', '"?","?"') === JSON.stringify(sparks));

/** Each takes the result of a program that has been shrunk. */
export const EXCUSES_ONCE_SHRUNK = {
  "a null makes the value that fails needless": failsBesideNull,
  "Spark hides an argument's error": hidesArgumentsError,
  "Spark rounds a total of integers": roundsTotal,
  "Spark interpolates otherwise": interpolatesOtherwise,
  "Spark cuts a character in two": cutsCharacter,
};
