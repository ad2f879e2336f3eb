/** Samples of real sources, kept in files. A fixture's first record is its header, and the others are the sample. */
import { existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { prototypeOf } from "../closure/realms.js";
import { kindOf } from "../closure/keys.js";
import { Dataset, RDD, SparkError, SparkOperation, type SparkContext, type SparkSession } from "../index.js";
import { rename } from "../io/rename.js";
import { readSource } from "../kernel/source-file.js";
import { errorMessage } from "../plan/errors.js";

/** Picks the records to keep. */
export type Sampler<T = never> = [T] extends [never]
  ? <R>(source: RDD<R>) => RDD<R> | R[]
  : (source: RDD<T>) => RDD<T> | T[];

export interface FixtureOptions {
  /** By default, `fixtures` in the working folder. */
  folder?: string;
}

type Data<T> = RDD<T> | Dataset<T>;
type RecordOf<D> = D extends RDD<infer T> ? T : D extends Dataset<infer T> ? T : never;

interface Header {
  sparktsFixture: number;
  /** Null for an RDD. */
  schema: string | null;
}

const FORMAT_VERSION = 1;

/** Keeps every record. */
export const identitySampler: Sampler = (source) => source;

/** Keeps the first `n` records, and reads no more of the source than that takes. */
export const firstNSampler =
  (n: number): Sampler =>
  (source) =>
    source.take(n);

/** Keeps so many records, or below 1 that fraction of them; the same ones for the same seed. */
export const randomSampler =
  (size: number, seed = 0): Sampler =>
  (source) =>
    size < 1 ? source.sample(false, size, seed) : source.takeSample(false, size, seed);

function jsonLine(record: unknown): string | null {
  try {
    const line = JSON.stringify(record);
    return isDeepStrictEqual(JSON.parse(line), record) ? `${line}\n` : null;
  } catch {
    return null;
  }
}

/** As JSON lines, which can be read and edited, if that loses nothing; else as an object file. */
function write(sc: SparkContext, base: string, records: unknown[]): void {
  mkdirSync(dirname(base), { recursive: true });
  const staging = mkdtempSync(join(dirname(base), ".sampling-"));
  try {
    const lines = records.map(jsonLine);
    const isJson = !lines.includes(null);
    const file = isJson ? join(staging, "lines") : join(staging, "objects", "part-00000");
    if (isJson) writeFileSync(file, lines.join(""));
    else sc.parallelize(records, 1).saveAsObjectFile(dirname(file));
    rename(file, `${base}.${isJson ? "jsonl" : "objects"}`);
  } finally {
    rmSync(staging, { recursive: true, force: true });
  }
}

function read(spark: SparkSession, path: string): Data<unknown> {
  const parse = (line: string, i: number): unknown[] => {
    try {
      return line.trim() === "" ? [] : [JSON.parse(line)];
    } catch (error) {
      throw new SparkError(`${path}, line ${i + 1}, is not valid JSON: ${errorMessage(error)}`);
    }
  };
  const [header, ...records] = path.endsWith(".jsonl")
    ? readSource(path)
        .split(/\r\n?|\n/)
        .flatMap(parse)
    : spark.sparkContext.objectFile(path).collect();
  const { sparktsFixture: version, schema } = Object(header) as Header;
  if (version !== FORMAT_VERSION)
    throw new SparkError(
      version > FORMAT_VERSION
        ? `${path} is in fixture format ${version}, which needs a newer sparkts.`
        : `${path} is not a fixture: it has no header.`,
    );
  if (schema === null) return spark.sparkContext.parallelize(records);
  return records.every(isPlain) ? spark.createDataFrame(records, schema) : spark.createDataset(records);
}

/** Whether a schema says all there is to say about a row. */
function isPlain(row: unknown): boolean {
  const hasNoClass = (value: unknown): boolean =>
    Object.prototype.toString.call(value) !== "[object Object]"
      ? !Array.isArray(value) || value.every(hasNoClass)
      : prototypeOf(value as object) === Object.prototype && Object.values(value as object).every(hasNoClass);
  return Object.prototype.toString.call(row) === "[object Object]" && hasNoClass(row);
}

/**
 * The first time it is run, it samples what `source` gives into the fixture `name`. From then on it gives the fixture's
 * records, and never runs `source`. Delete the file to sample again.
 * @example
 * const lines = sourceFrom(loadLogs("2024-03-01"), "logs", firstNSampler(100));
 */
export function sourceFrom<D extends Data<unknown>>(
  source: SparkOperation<D>,
  name: string,
  sampler: Sampler<RecordOf<D>> = identitySampler,
  { folder = "fixtures" }: FixtureOptions = {},
): SparkOperation<D> {
  if (typeof name !== "string" || name === "" || typeof sampler !== "function")
    throw new SparkError('sourceFrom needs a name and a sampler, as in sourceFrom("logs", firstNSampler(100)).');
  return SparkOperation.of((sc, spark) => {
    const base = resolve(folder, name);
    const find = (): string | undefined => [`${base}.jsonl`, `${base}.objects`].find((path) => existsSync(path));
    if (!find()) {
      const data: unknown = source.run(sc);
      if (!(data instanceof RDD) && !(data instanceof Dataset))
        throw new SparkError(`sourceFrom needs an operation that gives an RDD or a Dataset, not ${kindOf(data)}.`);
      const sample = (sampler as Sampler)<unknown>(data instanceof RDD ? data : data.rdd);
      const header: Header = {
        sparktsFixture: FORMAT_VERSION,
        schema: data instanceof RDD ? null : data.schema.toDDL(),
      };
      write(sc, base, [header, ...(Array.isArray(sample) ? sample : sample.collect())]);
    }
    return read(spark, find()!) as D;
  });
}

declare module "../operation/spark-operation.js" {
  interface SparkOperation<A> {
    /**
     * Stands a sample, kept in the fixture `name`, in for this source. Importing `sparkts/testing` adds this method.
     * @example
     * loadLogs("2024-03-01").sourceFrom("logs", firstNSampler(100));
     */
    sourceFrom(name: string, sampler?: Sampler<RecordOf<A>>, options?: FixtureOptions): SparkOperation<A>;
  }
}

SparkOperation.prototype.sourceFrom = function (this: SparkOperation<Data<unknown>>, name, sampler, options) {
  return sourceFrom(this, name, sampler as Sampler<unknown>, options);
};
