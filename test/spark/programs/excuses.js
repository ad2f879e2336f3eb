// The differences from Spark that programs may show. docs/differences.md lists each.
const LAST_YEARS = /[+]294247-|-290308-/;

/** Each takes `difference`'s verdict and the two answers. */
export const EXCUSES = {
  "refused by name": (found, ours) =>
    found === "refused" && /sparkts (doesn't support|has no)|beyond what a JavaScript Date holds/.test(ours.error),
  "a wrong type is accepted": (found, _, sparks) => found === "accepted" && /^DATATYPE_MISMATCH/.test(sparks.error),
  "no row needs the constant that fails": (found, ours, sparks) =>
    found === "accepted" && ours.rows.length === 0 && /^(CAST_|ARITHMETIC_|NUMERIC_|\w+_BY_ZERO)/.test(sparks.error),
  "a timestamp overflows": (found, ours, sparks) =>
    found === "refused" && /_OVERFLOW\]/.test(ours.error) && LAST_YEARS.test(JSON.stringify(sparks.rows)),
  "a total overflows": (found, ours) =>
    found === "refused" && /The variance is too large|Overflow in HUGEINT addition/.test(ours.error),
};
