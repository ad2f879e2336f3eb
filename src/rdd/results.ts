/** Remembers which values came from `take`, `first` or `collect`, so that the shell can draw them as tables. */
const lists = new WeakSet<object>();
const records = new WeakSet<object>();
let scalar: { value: unknown } | null = null;

const isObject = (value: unknown): value is object => Object(value) === value;

export function markRows<T extends unknown[]>(rows: T): T {
  lists.add(rows);
  return rows;
}

export function markRecord<T>(record: T): T {
  if (isObject(record)) records.add(record);
  else scalar = { value: record };
  return record;
}

/** A scalar has no identity, so the shell forgets it between statements. */
export function forgetScalar(): void {
  scalar = null;
}

/** The rows to draw for a value, or null if it is an ordinary one. */
export function rowsOf(value: unknown): unknown[] | null {
  if (!isObject(value)) return scalar && Object.is(scalar.value, value) ? [value] : null;
  return lists.has(value) ? (value as unknown[]) : records.has(value) ? [value] : null;
}
