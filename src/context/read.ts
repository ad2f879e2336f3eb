import type { DataFrame } from "../sql/dataset.js";
import type { ReadOptions } from "../sql/read-options.js";
import { SparkContext } from "./spark-context.js";

/**
 * A DataFrame of CSV, TSV, JSON or Parquet files, gzipped or not, from a file, folder or glob. It works out their format,
 * encoding, delimiter, header and types, and says what it chose. It uses the running context, or starts one.
 * @example
 * read("exports/sales.csv").show();
 * read("logs/*.tsv.gz", { header: false, dateFormat: "dd/MM/yyyy" });
 */
export function read(path: string | readonly string[], options?: ReadOptions): DataFrame {
  return SparkContext.getOrCreate().session.read.detected("detect", path, options);
}

/**
 * The rows that `read` counts as malformed, with the columns `file`, `line`, `problem` and `text`.
 * @example
 * read.malformed("exports/sales.csv").show();
 */
read.malformed = (path: string | readonly string[], options?: ReadOptions): DataFrame =>
  SparkContext.getOrCreate().session.read.detected("malformed", path, options);
