/** Records with no schema, on the day when there are none to infer one from. Both engines use this. */
import { basename } from "node:path";
import { UNKNOWN_COLUMNS } from "../../dialect/analysis/unknown-columns.js";
import type { TableOutput } from "../../plan/sql/engine.js";
import type { RecordSource, Relation } from "../../plan/sql/relations.js";
import { structOf, tupleOf, VOID, type DataType } from "../../plan/sql/types.js";
import type { Runner } from "./runner.js";

export const areUnknown = (columns: string[]): boolean => columns.includes(UNKNOWN_COLUMNS);

/** Every column is VOID. If nothing tells their names, one stands in for them all. */
export function typeOfNone({ driver }: Runner, source: RecordSource): DataType {
  const { names, site } = source;
  source.provedEmpty = true;
  driver.notice(
    `${site.operator} has no records to infer columns from, so it gives no rows, and columns of type VOID. ` +
      'For the same columns every time, give it a schema, such as "name string, age int".',
  );
  if (names) return { ...tupleOf(...names.map(() => VOID)), form: { kind: "tuple" } };
  return source.expected?.() ?? structOf([{ name: UNKNOWN_COLUMNS, type: VOID }]);
}

export function restsOnNoRecords(relation: Relation): boolean {
  // A Set's iterator also reaches what is added on the way.
  const parts = new Set<object>([relation]);
  for (const part of parts) {
    if ((part as Relation).kind === "records" && (part as RecordSource).provedEmpty) return true;
    if (["records", "literal"].includes((part as Relation).kind)) continue;
    for (const [key, child] of Object.entries(part))
      if (typeof child === "object" && child !== null && key !== "udf") parts.add(child as object);
  }
  return false;
}

/** Whether Parquet is saved where it will be read with other files, whose types an empty one must not contradict. */
export const joinsOtherFiles = ({ format, provider, mode, path }: TableOutput): boolean =>
  format === "parquet" && !provider && (mode === "append" || basename(path).includes("="));
