/** Files with no rows, on the day when nothing tells the types of their columns, or even the names. */
import { sameName } from "../../../dialect/analysis/names.js";
import { UNKNOWN_COLUMNS } from "../../../dialect/analysis/unknown-columns.js";
import type { ReadSettings } from "../../../detection/options.js";
import { givenPlan, type CellPlan } from "../../../plan/sql/detection.js";
import type { FileSource } from "../../../plan/sql/relations.js";
import { VOID } from "../../../plan/sql/types.js";
import type { Detected } from "./detect.js";
import { totalOf } from "./survey.js";

/** If there are no rows, the columns whose types the user didn't choose are VOID, as those of no records are. */
export function voidIfEmpty(detected: Detected, source: FileSource, { infersTypes }: ReadSettings): Detected {
  if (totalOf(detected, "rows") > 0 || totalOf(detected, "malformed") > 0) return detected;
  const isGuessed = (plan: CellPlan | null): plan is CellPlan =>
    plan !== null && infersTypes && !source.schema?.fields.some(({ name }) => sameName(name, plan.name));
  const found = detected.reader.columns;
  if (found.length > 0 && !found.some(isGuessed)) return detected;
  const columns =
    found.length > 0
      ? found.map((plan) => (isGuessed(plan) ? { ...plan, type: VOID } : plan))
      : [givenPlan({ name: UNKNOWN_COLUMNS, type: VOID })];
  source.provedEmpty = true;
  return { ...detected, partitions: [], reader: { ...detected.reader, columns }, select: null };
}
