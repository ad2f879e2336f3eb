/** Whether files that have changed still have the columns that were taken from them. */
import { SparkError } from "../../plan/errors.js";
import { partsOf, type DataType } from "../../plan/sql/types.js";

export const changedColumns = (subject: string, detail?: string): SparkError =>
  new SparkError(`${subject} has changed, and its columns with it${detail ? `: ${detail}` : ""}. Read it again.`);

/** The dotted name of a field, at any depth, that `wanted` has and `found` lacks. */
export function missingField(
  wanted: DataType,
  found: DataType,
  isSame = (a: string, b: string): boolean => a === b,
): string | undefined {
  if (wanted.kind !== found.kind) return undefined;
  if (wanted.kind !== "struct" || found.kind !== "struct")
    return partsOf(wanted)
      .map((part, i) => missingField(part, partsOf(found)[i], isSame))
      .find((name) => name !== undefined);
  for (const { name, type } of wanted.fields) {
    const field = found.fields.find((other) => isSame(other.name, name));
    if (!field) return name;
    const inner = missingField(type, field.type, isSame);
    if (inner !== undefined) return `${name}.${inner}`;
  }
  return undefined;
}
