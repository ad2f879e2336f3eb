/** A session's settings on the embedded engine. Each `spark.sql` key is obeyed, known to be harmless, or refused. */
import { SparkError } from "../../plan/errors.js";
import { fixedAtStart, refuseOwnKey, STARTING_KEYS } from "../../plan/settings.js";
import type { TableOutput } from "../../plan/sql/engine.js";
import type { FileSource } from "../../plan/sql/relations.js";
import { defaultOf, isHarmless, isSqlKey, misspellingOf } from "../../plan/sql/setting-keys.js";
import { unsupported } from "../../values/errors.js";
import type { Options } from "../../values/options.js";
import { zoneOf } from "../../values/zones.js";

const ZONE = "spark.sql.session.timeZone";
const CODEC = "spark.sql.parquet.compression.codec";
const CORRUPT_COLUMN = "spark.sql.columnNameOfCorruptRecord";
const IGNORE_NULLS = "spark.sql.jsonGenerator.ignoreNullFields";

/** Gives the value in its usual spelling, or throws. */
type Reader = (value: string, key: string) => string;

const oneOf =
  (...allowed: string[]): Reader =>
  (value, key) => {
    const text = value.trim().toLowerCase();
    if (allowed.includes(text)) return text;
    throw new SparkError(`${key} must be ${allowed.slice(0, -1).join(", ")} or ${allowed.at(-1)}, not "${value}".`);
  };

const count: Reader = (value, key) => {
  if (/^[1-9]\d{0,9}$/.test(value.trim())) return value.trim();
  throw new SparkError(`${key} must be a whole number, 1 or more, not "${value}".`);
};

const OBEYED: Record<string, Reader> = {
  [ZONE]: (value) => (zoneOf(value), value),
  [CODEC]: oneOf("none", "uncompressed", "snappy", "gzip", "lzo", "brotli", "lz4", "lz4_raw", "zstd"),
  [CORRUPT_COLUMN]: (value) => value,
  [IGNORE_NULLS]: oneOf("true", "false"),
  "spark.sql.cteRecursionLevelLimit": (value, key) => (value.trim() === "-1" ? "-1" : count(value, key)),
  "spark.sql.pivotMaxValues": count,
};

/** Those that analysis reads. */
export const SHAPES_QUERIES = [CORRUPT_COLUMN, IGNORE_NULLS, "spark.sql.cteRecursionLevelLimit"];

/** Values, other than Spark's default, that say what we do anyway. */
const ALSO_TRUE: Record<string, string> = {
  "spark.sql.cteRecursionRowLimit": "-1",
  "spark.sql.legacy.nullInEmptyListBehavior": "false",
  // It means nothing in ANSI mode.
  "spark.sql.legacy.sizeOfNull": "false",
  "spark.sql.parquet.mergeSchema": "true",
  "spark.sql.parquet.outputTimestampType": "TIMESTAMP_MICROS",
  "spark.sql.variable.substitute": "false",
};

/** The rows are the same whatever these say, but whoever sets them expects other files. */
const FILE_LAYOUT: Record<string, string> = {
  "spark.sql.files.maxRecordsPerFile": "For smaller files, call repartition(n) before saving.",
};

const REMEDIES: Record<string, string> = {
  "spark.sql.ansi.enabled": "For null in place of an error, use try_cast and the other try_ functions.",
  "spark.sql.parquet.binaryAsString": 'Cast the column, as in col("name").cast("string").',
  "spark.sql.sources.default": "Name the format with format(…).",
  "spark.sql.sources.partitionColumnTypeInference.enabled": "Give the reader a schema with those columns as strings.",
  "spark.sql.sources.partitionOverwriteMode": "To replace one partition, overwrite its own folder.",
};

/** The defaults that `getAll` shows beside what has been set. */
const LISTED = [
  "spark.sql.ansi.doubleQuotedIdentifiers",
  "spark.sql.ansi.enabled",
  "spark.sql.autoBroadcastJoinThreshold",
  "spark.sql.caseSensitive",
  "spark.sql.decimalOperations.allowPrecisionLoss",
  "spark.sql.groupByOrdinal",
  "spark.sql.legacy.timeParserPolicy",
  "spark.sql.mapKeyDedupPolicy",
  "spark.sql.orderByOrdinal",
  "spark.sql.parser.escapedStringLiterals",
  "spark.sql.parser.quotedRegexColumnNames",
  "spark.sql.shuffle.partitions",
  "spark.sql.sources.partitionColumnTypeInference.enabled",
  "spark.sql.sources.partitionOverwriteMode",
  "spark.sql.timestampType",
  ...Object.keys(OBEYED),
];

/** Spark's values ignore case, and the space around them. */
const isSame = (value: string, other: string): boolean => value.trim().toLowerCase() === other.toLowerCase();

export class SqlSettings {
  /** What has been set, as it was written. */
  readonly given = new Map<string, string>();
  readonly #localZone = Intl.DateTimeFormat().resolvedOptions().timeZone ?? "UTC";
  /** A program that never makes a query may start with settings that queries can't honour. */
  readonly #faults = new Map<string, unknown>();
  readonly #notice: (text: string) => void;

  constructor(options: [key: string, value: string][], notice: (text: string) => void) {
    this.#notice = notice;
    for (const [key, value] of options) {
      try {
        if (isSqlKey(key)) this.#check(key, value);
        this.given.set(key, value);
      } catch (error) {
        this.#faults.set(key, error);
      }
    }
  }

  get zone(): string {
    return this.given.get(ZONE) ?? this.#localZone;
  }

  /** Throws if the context was started with a setting that is refused. */
  requireHonoured(): void {
    for (const fault of this.#faults.values()) throw fault;
  }

  /** Null goes back to the default. */
  set(key: string, value: string | null): void {
    if (value !== null && value !== this.given.get(key)) {
      refuseOwnKey(key);
      if (STARTING_KEYS.includes(key)) this.#notice(fixedAtStart(key));
      if (isSqlKey(key)) this.#check(key, value);
    }
    this.#faults.delete(key);
    if (value === null) this.given.delete(key);
    else this.given.set(key, value);
  }

  get(key: string): string | null {
    return key === ZONE ? this.zone : (this.given.get(key) ?? defaultOf(key));
  }

  all(): Map<string, string> {
    return new Map([...LISTED, ...this.given.keys()].map((key) => [key, this.get(key)!]));
  }

  /** The value of a key that is obeyed, in its usual spelling. */
  obeyed(key: string): string {
    return OBEYED[key](this.get(key)!, key);
  }

  /** A reader's options, over those that settings give. */
  readOptions({ format, options }: FileSource): Options {
    const applies = (format === "csv" || format === "json") && this.given.has(CORRUPT_COLUMN);
    return applies ? { columnnameofcorruptrecord: this.obeyed(CORRUPT_COLUMN), ...options } : options;
  }

  /** A writer's options, over those that settings give. */
  writeOptions({ format, options }: TableOutput): Options {
    if (format === "parquet") return { compression: this.obeyed(CODEC), ...options };
    if (format === "json") return { ignorenullfields: this.obeyed(IGNORE_NULLS), ...options };
    return options;
  }

  #check(key: string, value: string): void {
    const misspelling = misspellingOf(key);
    if (misspelling) throw new SparkError(misspelling);
    if (Object.hasOwn(OBEYED, key)) return void OBEYED[key](value, key);

    const fixed = defaultOf(key);
    if (isHarmless(key) || isSame(value, fixed ?? "")) return;
    if (key in ALSO_TRUE && isSame(value, ALSO_TRUE[key])) return;
    if (key in FILE_LAYOUT) return this.#notice(`${key} has no effect on the embedded engine. ${FILE_LAYOUT[key]}`);
    throw unsupported(`${key}=${value}`, `It is always ${fixed || "unset"}. ${REMEDIES[key] ?? ""}`.trim());
  }
}
