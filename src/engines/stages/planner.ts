/** Settles the layout of each dataset in a lineage, running the stages whose measurements a choice depends on. */
import { SparkError } from "../../plan/errors.js";
import type { Settings } from "../../plan/settings.js";
import type { Dataset, Layout, Shuffle } from "./dataset.js";
import { joinLayout } from "./join-layout.js";
import * as narrow from "./narrow-layouts.js";
import type { FinishedTask, StageSpec } from "./scheduler.js";
import * as shuffled from "./shuffle-layouts.js";

/** What planning may ask of a job. */
export interface Planning {
  settings: Settings;
  /** The layout of a dataset with no parents, if the engine has a way of its own to find it. */
  sourceLayout(dataset: Dataset): Promise<Layout> | null;
  write(shuffle: Shuffle): Promise<void>;
  /** Runs the first `count` partitions; by default, all. */
  runAll(spec: StageSpec, count?: number): Promise<FinishedTask[]>;
}

function layoutOf(dataset: Dataset, planning: Planning): Layout | Promise<Layout> {
  const { operation } = dataset;
  switch (operation.kind) {
    case "files":
      return narrow.filesLayout(operation, planning.settings);
    case "tableFiles":
      return narrow.tableFilesLayout(operation, planning.settings);
    case "detectedFiles":
      return narrow.detectedFilesLayout(operation);
    case "query":
      return narrow.queryLayout(operation);
    case "queryLines":
      return narrow.queryLinesLayout(operation);
    case "collection":
      return narrow.collectionLayout(operation);
    case "range":
      return narrow.rangeLayout(operation);
    case "step":
      return narrow.stepLayout(dataset, operation, planning);
    case "union":
      return narrow.unionLayout(dataset);
    case "cartesian":
      return narrow.cartesianLayout(dataset);
    case "coalesce":
      return narrow.coalesceLayout(dataset, operation);
    case "coalesceBySize":
      return shuffled.coalesceBySizeLayout(dataset, operation, planning);
    case "repartition":
      return shuffled.repartitionLayout(dataset, operation);
    case "partitionBy":
      return shuffled.partitionByLayout(dataset, operation, planning);
    case "aggregate":
      return shuffled.aggregateLayout(dataset, operation, planning);
    case "join":
      return joinLayout(dataset, operation, planning);
    case "relation":
    case "clusterRows":
      throw new Error("A Dataset reached the engine before its query had run.");
    case "checkpoint":
      throw new SparkError("This checkpoint belongs to another SparkContext.");
  }
}

/** Its parents must be settled. If two jobs settle it at once, the first answer stands. */
export async function settle(dataset: Dataset, planning: Planning): Promise<Layout> {
  const layout = dataset.layout ?? (await (planning.sourceLayout(dataset) ?? layoutOf(dataset, planning)));
  return (dataset.layout ??= layout);
}
