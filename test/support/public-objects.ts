/** One of each object that a program can hold, by the name of its type. */
import * as sparkts from "sparkts";

const { col, F, SparkConf, SparkSession, StorageLevel, StreamingContext, Window } = sparkts;

/** Each is made afresh, since some methods change their object. No stream is started. */
export function publicObjects(spark) {
  const sc = spark.sparkContext;
  const frame = spark.createDataFrame([[1, 2, "x"]], "k int, n int, s string");
  const pairs = [[1, 2]];
  const streaming = new StreamingContext(sc, 1000);
  return {
    F: () => F,
    StorageLevel: () => StorageLevel,
    Window: () => Window,
    Column: () => F.when(col("k").gt(0), col("n")),
    Dataset: () => frame.select("*"),
    RelationalGroupedDataset: () => frame.groupBy("k"),
    DataFrameNaFunctions: () => frame.na,
    DataFrameReader: () => spark.read,
    DataFrameWriter: () => frame.write.mode("ignore"),
    Schema: () => frame.schema,
    Catalog: () => spark.catalog,
    RuntimeConfig: () => spark.conf,
    UDFRegistration: () => spark.udf,
    SparkSession: () => spark,
    SparkSessionBuilder: () => SparkSession.builder(),
    SparkConf: () => new SparkConf(),
    SparkContext: () => sc,
    RDD: () => sc.parallelize(pairs, 1),
    StreamingContext: () => streaming,
    DStream: () => streaming.queueStream([]),
  };
}

/** The names of its own members and of those that it inherits, with their descriptors. */
export function membersOf(object) {
  const members = new Map();
  for (let holder = object; holder && holder !== Object.prototype; holder = Object.getPrototypeOf(holder))
    for (const [name, member] of Object.entries(Object.getOwnPropertyDescriptors(holder)))
      if (name !== "constructor" && !members.has(name)) members.set(name, member);
  return members;
}
