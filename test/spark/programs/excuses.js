// The differences from Spark that programs may show. docs/differences.md lists each, but for Spark's crashes.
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
export const failsBesideNull = ({ verdict, program, ours, sparks }) =>
  verdict === "accepted" &&
  BAD_VALUE.test(sparks.error) &&
  JSON.stringify(program).includes("cast(null as") &&
  ours.rows.every((row) => row.at(-1) === null);
