/** Which `spark.sql` keys there are, and which of them can't change what sparkts answers. */
import { didYouMean, nearest } from "../nearest.js";
import { SPARK_DEFAULTS } from "./spark-defaults.js";

export const SQL_PREFIX = "spark.sql.";

/** In these lists a name stands for itself and every key below it, and `*` for any letters. */
const TUNING = `
  adaptive alwaysInlineCommonExpr analyzer.canonicalization analyzer.maxIterations analyzer.singlePassResolver
  autoBroadcastJoinThreshold broadcastExchange broadcastTimeout bucketing cache cartesianProductExec cbo codegen
  columnVector constraintPropagation csv.parser.inputBufferSize cteRecursionAnchorRowsLimitToConvertToLocalRelation
  cteRelationDefMaxRows dataSource defaultCacheStorageLevel defaultSizeInBytes exchange execution
  files.maxPartitionBytes files.maxPartitionNum files.minPartitionNum files.openCostInBytes *.filterPushdown
  inMemoryColumnarStorage inMemoryTableScanStatistics join json.useUnsafeRow lazySetOperatorOutput
  leafNodeDefaultParallelism limit maxBroadcastTableSize maxConcurrentOutputFileWriters maxSinglePartitionBytes
  objectHashAggregate optimizeNullAwareAntiJoin optimizer parquet.aggregatePushdown parquet.columnarReaderBatchSize
  parquet.enable*VectorizedReader parquet.output.committer parquet.pushdown parquet.recordLevelFilter
  parquet.respectSummaryFiles parser.manageParserCaches parser.parserDfa* requireAllClusterKeys* resultQueryStage
  session.localRelation* shuffle.orderIndependentChecksum shuffle.partitions shuffle.spreadNullJoinKeys
  shuffleDependency shuffleExchange shuffledHashJoinFactor sort sortMergeJoinExec sources.bucketing
  sources.commitProtocolClass sources.fileCompressionFactor sources.ignoreDataLocality sources.outputCommitterClass
  sources.parallelPartitionDiscovery sources.structPredicateDecompose sources.useListFilesFileSystemList
  sources.useV1SourceList sources.v2 statistics subexpressionElimination subquery unionOutputPartitioning
  window.segmentTree windowExec`;

const LOGS_AND_DISPLAY = `
  cli dataFrameQueryContext dataframeCache debug error event expressionTreeChangeLog extendedExplainProviders
  lightweightPlanChangeValidation maxMetadataStringLength maxPlanStringLength nameResolutionLog planChangeLog
  planChangeValidation redaction repl stackTracesInDataFrameContext ui`;

/** The embedded engine has no JVM, Python, stored tables or structured streaming, and refuses these formats by name. */
const ABSENT_FEATURES = `
  addPartitionInBatch artifact avro catalog catalogImplementation classic connect datetime.java8API defaultColumn
  defaultUrlStreamHandlerFactory experimental fileSource.insert filesourceTableRelationCacheSize generatedColumn
  geospatial globalTempDatabase hive insertInto* insertNestedTypeCoercion kafka legacy.allowNonEmptyLocationInCTAS
  legacy.allowCreatingManagedTableUsingNonemptyLocation legacy.allowUntypedScalaUDF legacy.avro
  legacy.createHiveTableByDefault legacy.db2 legacy.execution legacy.hive legacy.mssqlserver legacy.oracle
  legacy.replaceDatabricksSparkAvro legacy.useLegacyXMLParser maven mergeNestedTypeCoercion metadataCacheTTLSeconds orc
  pipelines planner.pythonExecution protobuf pyspark python queryExecutionListeners reflect scriptTransformation
  scripting sessionWindow sources.binaryFile sources.disabledJdbcConnProviderList sources.schemaStringLengthThreshold
  storeAssignmentPolicy streaming thriftServer thriftserver timeTravel* transposeMaxValues truncateTable udt variant
  warehouse xml`;

/** Tuning that older Sparks and Amazon's have, which programs still set. */
const OTHER_SPARKS = `
  dynamicPartitionPruning parquet.cacheMetadata parquet.fs.optimized planner.externalSort tungsten unsafe`;

/** The optimizer's keys that bring back a wrong answer. */
const OLD_FAULTS = /^optimizer\.(.*(LegacyIncorrect|CountBug)|metadataOnly|insertMapSortInDistinctAggregates)/;

const HARMLESS_NAMES = [TUNING, LOGS_AND_DISPLAY, ABSENT_FEATURES, OTHER_SPARKS].join("").trim().split(/\s+/);
const HARMLESS = new RegExp(
  `^(${HARMLESS_NAMES.map((name) => name.replaceAll(".", "\\.").replace("*", "\\w*")).join("|")})(\\.|$)`,
);

/** A key this near to one of Spark's is taken for a slip of the finger. */
const MAX_SLIP = 2;
const MAX_KEY_LENGTH = 200;

const nameOf = (key: string): string => key.slice(SQL_PREFIX.length);

export const isSqlKey = (key: string): boolean => key.trim().toLowerCase().startsWith(SQL_PREFIX);

export const isSparkKey = (key: string): boolean =>
  key.startsWith(SQL_PREFIX) && Object.hasOwn(SPARK_DEFAULTS, nameOf(key));

/** Null for a key that has none, or that Spark doesn't know. */
export const defaultOf = (key: string): string | null => (isSparkKey(key) ? SPARK_DEFAULTS[nameOf(key)] : null);

export const isHarmless = (key: string): boolean => HARMLESS.test(nameOf(key)) && !OLD_FAULTS.test(nameOf(key));

/** Says that a `spark.sql` key doesn't exist, and what may have been meant. Null for any other key. */
export function misspellingOf(key: string): string | null {
  // The keys below `catalog` are named by their users.
  if (!isSqlKey(key) || isSparkKey(key) || key.startsWith(`${SQL_PREFIX}catalog.`)) return null;
  const names = Object.keys(SPARK_DEFAULTS);
  const name = nameOf(key.trim()).slice(0, MAX_KEY_LENGTH);
  const slips = nearest(name, names, 1, MAX_SLIP);
  if (slips.length === 0 && isHarmless(key)) return null;

  const containing = names.filter((known) => known.toLowerCase().includes(name.toLowerCase()));
  const likely = containing.length > 0 ? nearest(name, containing, 2) : nearest(name, names, 2, name.length / 3);
  const meant = (slips.length > 0 ? slips : likely).map((known) => SQL_PREFIX + known);
  return `There is no setting ${key}.${didYouMean(meant) || ` Start a key of your own with something other than ${SQL_PREFIX}`}`;
}
