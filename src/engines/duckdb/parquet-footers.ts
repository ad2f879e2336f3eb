/** What each of some Parquet files says of its columns. */
import { resolve } from "node:path";
import { quote } from "../../dialect/sql-text.js";
import { MAX_PRECISION, structOf, TIMESTAMP, VOID } from "../../plan/sql/types.js";
import type { DataType, StructType } from "../../plan/sql/types.js";
import { sqlError } from "../../values/errors.js";
import { withBlanksAsVoid, withoutPlaceholders } from "./parquet-blanks.js";
import { fileList, type Action, type Runner } from "./runner.js";

/** A node of a file's schema. A group's members follow it. */
interface SchemaElement {
  name: string;
  type: string | null;
  num_children: number | null;
  precision: number | null;
  scale: number | null;
  duckdb_type: string | null;
}

interface StoredColumn {
  name: string;
  /** Its plain values, in the order that they have in its type. */
  leaves: SchemaElement[];
  /** The positions of those among all of the file's. */
  positions: number[];
}

/** Files that have the same columns. */
export interface ParquetGroup {
  paths: string[];
  /** What their footers say. */
  declared: StructType;
  /** The same, but VOID may stand for what holds no values. */
  stored: StructType;
  /** For each column, the positions of its plain values among all of a file's. */
  leaves: number[][];
  /** A name that none of their columns has. */
  spareName: string;
}

const ELEMENT = [
  "name",
  "type",
  "num_children",
  "precision",
  "scale",
  "duckdb_type",
  "repetition_type",
  "converted_type",
  "logical_type",
];

/** `elements` are those below the root. */
function storedColumns(elements: SchemaElement[]): StoredColumn[] {
  const columns: StoredColumn[] = [];
  let due = 0;
  let position = 0;
  for (const element of elements) {
    if (due === 0) columns.push({ name: element.name, leaves: [], positions: [] });
    else due--;
    if (element.num_children) due += element.num_children;
    else {
      columns.at(-1)!.leaves.push(element);
      columns.at(-1)!.positions.push(position++);
    }
  }
  return columns;
}

/** DuckDB takes such a decimal for a double, and gets its value wrong. */
function refuseWideDecimals({ name, leaves }: StoredColumn, path: string): void {
  const wide = leaves.find(({ precision }) => (precision ?? 0) > MAX_PRECISION);
  if (!wide) return;
  throw sqlError(
    "DECIMAL_PRECISION_EXCEEDS_MAX_PRECISION",
    `${path} holds ${name} as DECIMAL(${wide.precision},${wide.scale}), and a decimal has ${MAX_PRECISION} digits at most. ` +
      "Give a schema without that column, or have it written with fewer digits.",
  );
}

/** DuckDB reads Spark's timestamps, which are INT96, as having no zone; and a column that can only be null as INT. */
function corrected(type: DataType, leaves: SchemaElement[]): DataType {
  const part = (inner: DataType): DataType => corrected(inner, leaves);
  if (type.kind === "struct") return structOf(type.fields.map((field) => ({ ...field, type: part(field.type) })));
  if (type.kind === "array") return { ...type, element: part(type.element) };
  if (type.kind === "map") return { ...type, key: part(type.key), value: part(type.value) };
  const leaf = leaves.shift();
  if (leaf?.duckdb_type === '"NULL"') return VOID;
  return leaf?.type === "INT96" && type.kind === "timestamp_ntz" ? TIMESTAMP : type;
}

/** DuckDB gives a blank or repeated name an ending, so a longer name may mean this column too. */
const isWanted = ({ name }: StoredColumn, wanted: StructType | null): boolean =>
  !wanted || wanted.fields.some((field) => field.name.toLowerCase().startsWith(name.toLowerCase()));

function storedType(
  runner: Runner,
  action: Action,
  path: string,
  columns: StoredColumn[],
  wanted: StructType | null,
): StructType {
  const positions = columns.flatMap((column, i) => (isWanted(column, wanted) ? [i] : []));
  if (positions.length === 0) return structOf([]);
  for (const i of positions) refuseWideDecimals(columns[i], path);
  const items = positions.map((i) => `#${i + 1}`).join(", ");
  const select = `SELECT ${items} FROM read_parquet(${fileList([path])}, hive_partitioning = false)`;
  const [json] = runner.collect<string>(action, runner.query(action, select, "columns"), "reading the schema");
  const { fields } = JSON.parse(json) as StructType;
  return structOf(fields.map(({ name, type }, i) => ({ name, type: corrected(type, columns[positions[i]].leaves) })));
}

function spareName(columns: StoredColumn[]): string {
  let spare = "sparkts_file";
  while (columns.some(({ name }) => name.toLowerCase() === spare)) spare += "_";
  return spare;
}

/** The groups, in the order of their first files. Columns that aren't `wanted` may be left out. */
export function parquetGroups(
  runner: Runner,
  action: Action,
  paths: string[],
  wanted: StructType | null,
): ParquetGroup[] {
  const element = ELEMENT.map((name) => `${quote(name)}: "${name}"`).join(", ");
  const byFile =
    `SELECT file_name, COALESCE(list({${element}} ORDER BY column_id) FILTER (column_id > 0), []) AS elements ` +
    `FROM parquet_schema(${fileList([...new Set(paths)])}) GROUP BY file_name`;
  const select = `SELECT to_json({'files': list(file_name), 'elements': elements})::VARCHAR FROM (${byFile}) GROUP BY elements`;
  const elementsOf = new Map<string, SchemaElement[]>();
  for (const json of runner.run(action, select, "reading the schema")) {
    const { files, elements } = JSON.parse(json) as { files: string[]; elements: SchemaElement[] };
    for (const file of files) elementsOf.set(resolve(file), elements);
  }
  const groups = new Map<SchemaElement[], ParquetGroup>();
  for (const path of paths) {
    const elements = elementsOf.get(resolve(path))!;
    if (!groups.has(elements)) {
      const columns = storedColumns(elements);
      const stored = storedType(runner, action, path, columns, wanted);
      const leaves = columns.filter((column) => isWanted(column, wanted)).map(({ positions }) => positions);
      groups.set(elements, { paths: [], declared: stored, stored, leaves, spareName: spareName(columns) });
    }
    groups.get(elements)!.paths.push(path);
  }
  return withBlanksAsVoid(runner, action, withoutPlaceholders(runner, action, [...groups.values()]), wanted);
}
