/** Where PySpark's functions read an argument otherwise than SQL does. test/fixtures/pyspark-arguments.json has its answers. */
import { parameterAt, type Parameter } from "../dialect/analysis/signatures.js";
import { literal, type Expression } from "../plan/sql/expressions.js";
import { INT } from "../plan/sql/types.js";
import { EXPRESSION } from "./literals.js";

const words = (text: string): string[] => text.trim().split(/\s+/);

/** Where these take a string as text, PySpark takes it as a column's name. */
export const NAMES_COLUMNS_IN_PYSPARK = new Set(
  words(`
    btrim contains convert_timezone date_part datepart endswith equal_null extract ilike like ltrim make_timestamp
    make_timestamp_ltz mask parse_url position printf regexp regexp_count regexp_extract_all regexp_instr regexp_like
    regexp_substr replace rlike rtrim sentences split_part startswith str_to_map to_binary to_char to_number
    to_timestamp_ltz to_timestamp_ntz to_unix_timestamp to_varchar trim try_element_at try_make_timestamp
    try_make_timestamp_ltz try_parse_url try_to_binary try_to_number try_to_timestamp`),
);

/** At each index, the functions for which null leaves an argument out from that position on. */
const OPTIONAL_FROM = [
  "make_dt_interval make_interval make_ym_interval rand randn random try_make_interval uuid",
  `any_value approx_count_distinct array_sort assert_true bround btrim ceil ceiling first_value floor last_value listagg
   log mask randstr round schema_of_csv schema_of_json sentences shuffle str_to_map string_agg to_binary to_csv to_date
   to_json to_timestamp to_timestamp_ltz to_timestamp_ntz to_unix_timestamp try_to_binary try_to_date try_to_timestamp`,
  `array_join from_csv from_json ilike instr lag lead levenshtein like max_by min_by nth_value parse_url position
   regexp_extract_all regexp_instr replace sequence substr time_bucket try_parse_url uniform window`,
  "aggregate reduce regexp_replace",
  "",
  "",
  "make_timestamp make_timestamp_ltz try_make_timestamp try_make_timestamp_ltz",
].map(words);

const constant = (expression: Expression): object => ({ [EXPRESSION]: expression });

/** What stands for an argument that is left out before one that isn't. */
function defaultAt(name: string, position: number, given: unknown[], parameters: Parameter[]): unknown {
  // A window slides by its own length.
  if (name === "window") return given[1];
  if (name === "instr") return constant(literal(INT, 1));
  const fallback = parameterAt(parameters, position)?.fallback;
  return fallback ? constant(literal(fallback.type, fallback.constant ?? null)) : null;
}

/** As in PySpark, a bare null for an optional argument leaves it out. `lit(null)` is SQL's NULL. */
export function withoutAbsent(name: string, given: unknown[], parameters: Parameter[]): unknown[] {
  if (name === "convert_timezone" && given.length === 3 && given[0] === null) return given.slice(1);
  if (name === "unix_timestamp" && given[0] === null) return [];
  const first = OPTIONAL_FROM.findIndex((names) => names.includes(name));
  if (first < 0) return given;
  const length = Math.max(first, given.findLastIndex((argument) => argument !== null) + 1);
  return given
    .slice(0, length)
    .map((argument, i) => (argument === null && i >= first ? defaultAt(name, i, given, parameters) : argument));
}
