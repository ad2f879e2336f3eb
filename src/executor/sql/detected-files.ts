/** Reads the files that `read` and `csvFile` have looked at. */
import { cellValue } from "../../detection/cells.js";
import { isEmptyRecord, problemOf } from "../../detection/records.js";
import { SparkError } from "../../plan/errors.js";
import { shortened } from "../../plan/shortening.js";
import { MALFORMED_ROW, type DetectedReader, type DetectedSplit } from "../../plan/sql/detection.js";
import { structOf, typeSql, type Exact, type StructType } from "../../plan/sql/types.js";
import { Counter } from "../../plan/task.js";
import { JsonConverter } from "../../values/json-rows.js";
import type { Json } from "../../values/json-tree.js";
import { jsDecoder } from "../../values/to-js.js";
import { fileRowWire } from "../../values/wire.js";
import { fromIterable, type Cursor } from "../cursor.js";
import { reading } from "../file-sources.js";
import type { Source, TaskRun } from "../task-run.js";
import { OpenSplit } from "./detected-split.js";
import { jsonProblem, survey } from "./detected-survey.js";

const MAX_SHOWN = 200;

/** Gives each row's values; or, for the goal `malformed`, those of a `MALFORMED_ROW`. */
function* rowsOf(open: OpenSplit, reader: DetectedReader, schema: StructType, source: Source): Generator<Exact[]> {
  const { layout, path, linesBefore, file } = open.split;
  const { columns, rules, zone, goal, holdsObjects } = reader;
  const described = (problem: string, text: string): Exact[] => [
    path,
    BigInt(linesBefore + source.line),
    problem,
    text,
  ];
  const misfit = (problem: string): Error => new SparkError(`${path}, line ${linesBefore + source.line}, ${problem}`);
  if (layout.kind !== "delimited") {
    const converter = new JsonConverter({}, zone, true);
    for (const record of open.json()) {
      source.line = record.line;
      const problem = jsonProblem(record, holdsObjects);
      if (problem && goal === "malformed") yield described(problem, record.text);
      for (const value of problem || goal === "malformed" ? [] : record.values!) {
        const row = holdsObjects
          ? converter.struct(value as Map<string, Json>, schema)
          : schema.fields.map(({ type }, i) => (i === 0 ? converter.value(value, type) : null));
        if (converter.isMalformed) throw misfit(`doesn't fit ${typeSql(schema)}.`);
        yield row;
      }
    }
    return;
  }
  const scan = open.delimited(layout.syntax);
  const positions = new Map(layout.columns.map((column, field) => [column, field]));
  const cells = columns.flatMap((plan, column) =>
    plan ? { plan: { ...plan, ...plan.byFile?.[file] }, field: positions.get(column) ?? -1 } : [],
  );
  for (let record = scan.next(); record; record = scan.next()) {
    source.line = scan.line - record.lines + 1;
    if (isEmptyRecord(record, layout.columns.length)) continue;
    const problem = problemOf(record, layout.columns.length);
    if (problem && goal === "malformed") yield described(problem, scan.raw);
    if (goal === "malformed" || (problem && reader.dropsMalformed)) continue;
    const { fields } = record;
    yield cells.map(({ plan, field }) => {
      const text = field < 0 ? "" : fields[field];
      const value = !text || rules.nullValues.includes(text) ? undefined : cellValue(text, plan, zone);
      if (value !== null) return value ?? null;
      throw misfit(
        `has "${shortened(text, MAX_SHOWN)}" in the ${typeSql(plan.type)} column ${plan.name}. Change the schema, or give the option nullValue, decimal or dateFormat.`,
      );
    });
  }
}

/** As the value would come from DuckDB. */
const outward = (value: Exact): unknown =>
  typeof value === "bigint"
    ? String(value)
    : value instanceof Uint8Array
      ? Buffer.from(value).toString("base64")
      : value;

function* results(run: TaskRun, reader: DetectedReader, split: DetectedSplit): Generator<unknown> {
  const open = new OpenSplit(run, split, reader);
  if (reader.goal === "survey") return void (yield survey(open, reader));
  const columns = reader.columns.filter((plan) => plan !== null);
  const schema = reader.goal === "malformed" ? MALFORMED_ROW : structOf(columns);
  const source: Source = { file: split.path, line: 0, linesBefore: () => split.linesBefore };
  const withKeys = structOf([...schema.fields, ...reader.keys]);
  const decode = jsDecoder(withKeys, () => Object.prototype);
  for (const row of rowsOf(open, reader, schema, (run.source = source))) {
    run.source = source;
    run.counters[Counter.recordsRead]++;
    yield reader.goal === "records"
      ? decode([...row, ...split.keys].map(outward))
      : fileRowWire(reader.keys.length > 0 ? [...row, ...split.keys] : row, withKeys, split.file);
  }
}

export function readDetected(run: TaskRun, reader: DetectedReader, split: DetectedSplit): Cursor {
  const next = fromIterable(results(run, reader, split));
  return () => reading(run, next);
}
