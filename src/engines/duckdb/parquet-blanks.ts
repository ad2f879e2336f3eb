/** A column with no values has only a guess for its type, which must not contradict the files that have some. */
import { resolve } from "node:path";
import {
  arrayOf,
  mapOf,
  sameType,
  structOf,
  typeSql,
  VOID,
  type DataType,
  type StructType,
} from "../../plan/sql/types.js";
import type { ParquetGroup } from "./parquet-footers.js";
import { fileList, type Action, type Runner } from "./runner.js";

/** The names, in lower case, of the columns that have several types. */
function disputedNames(schemas: StructType[]): Set<string> {
  const disputed = new Set<string>();
  const types = new Map<string, DataType>();
  for (const { name, type } of schemas.flatMap(({ fields }) => fields)) {
    const known = types.get(name.toLowerCase());
    if (known && !sameType(known, type)) disputed.add(name.toLowerCase());
    types.set(name.toLowerCase(), type);
  }
  return disputed;
}

/** For each file that has rows, the positions of the plain values that its statistics show to be all null. */
function blankLeaves(runner: Runner, action: Action, paths: string[]): Map<string, number[]> {
  const byLeaf =
    "SELECT file_name, column_id, bool_and(COALESCE(stats_null_count = num_values, false)) AS is_blank " +
    `FROM parquet_metadata(${fileList([...new Set(paths)])}) WHERE row_group_num_rows > 0 GROUP BY ALL`;
  const leaves = "COALESCE(list(column_id ORDER BY column_id) FILTER (is_blank), [])";
  const select = `SELECT to_json({'file': file_name, 'leaves': ${leaves}})::VARCHAR FROM (${byLeaf}) GROUP BY file_name`;
  const found = runner.run(action, select, "reading the schema");
  const files = found.map((json) => JSON.parse(json) as { file: string; leaves: number[] });
  return new Map(files.map((entry) => [resolve(entry.file), entry.leaves]));
}

/** `leaves` are the positions of the type's plain values, and are used up. */
function voided(type: DataType, leaves: number[], blanks: number[]): DataType {
  const part = (inner: DataType): DataType => voided(inner, leaves, blanks);
  if (type.kind === "struct") return structOf(type.fields.map((field) => ({ ...field, type: part(field.type) })));
  if (type.kind === "array") return arrayOf(part(type.element));
  if (type.kind === "map") return mapOf(part(type.key), part(type.value));
  return blanks.includes(leaves.shift()!) ? VOID : type;
}

/** `blanks` is undefined for a file with no rows. */
function storedWith(
  { declared, leaves }: ParquetGroup,
  disputed: Set<string>,
  blanks: number[] | undefined,
): StructType {
  const fields = declared.fields.map((field, i) => {
    if (!disputed.has(field.name.toLowerCase())) return field;
    return { ...field, type: blanks ? voided(field.type, [...leaves[i]], blanks) : VOID };
  });
  return structOf(fields);
}

/** Records whose columns are unknown are saved with one named `value`, which the other files must not gain. */
export function withoutPlaceholders(runner: Runner, action: Action, groups: ParquetGroup[]): ParquetGroup[] {
  const isSuspect = ({ declared: { fields } }: ParquetGroup): boolean =>
    fields.length === 1 && fields[0].name === "value";
  if (groups.every(isSuspect)) return groups;
  return groups.flatMap((group) => {
    if (!isSuspect(group)) return [group];
    const withRows = blankLeaves(runner, action, group.paths);
    return withRows.size > 0 ? [group] : [];
  });
}

/** Where types differ, files are regrouped so that what holds no values is VOID, which is read as any type. */
export function withBlanksAsVoid(
  runner: Runner,
  action: Action,
  groups: ParquetGroup[],
  wanted: StructType | null,
): ParquetGroup[] {
  const schemas = groups.map(({ declared }) => declared);
  const disputed = disputedNames(wanted ? [wanted, ...schemas] : schemas);
  if (disputed.size === 0) return groups;
  const paths = groups.flatMap((group) => group.paths);
  const blanksOf = blankLeaves(runner, action, paths);
  return groups.flatMap((group) => {
    const parts = new Map<string, ParquetGroup>();
    for (const path of group.paths) {
      const stored = storedWith(group, disputed, blanksOf.get(resolve(path)));
      const key = typeSql(stored);
      if (!parts.has(key)) parts.set(key, { ...group, paths: [], stored });
      parts.get(key)!.paths.push(path);
    }
    return [...parts.values()];
  });
}
