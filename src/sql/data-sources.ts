import type { SparkSession } from "../context/spark-session.js";
import type { SaveMode } from "../plan/sql/engine.js";
import type { DataFrame } from "./dataset.js";

/** What `spark.read.format(name).load()` and `df.write.format(name).save()` call. The options' keys are in lower case. */
export interface DataSource {
  read(spark: SparkSession, options: Record<string, string>): DataFrame;
  write?(data: DataFrame, options: Record<string, string>, mode: SaveMode): void;
}

/** By name, in lower case. */
export const dataSources = new Map<string, DataSource>();
