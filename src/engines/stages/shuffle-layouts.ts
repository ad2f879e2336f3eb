/** The layouts of operations that move the records of one parent between partitions. */
import type { Operation } from "../../plan/nodes.js";
import { formatBytes, plural } from "../../plan/settings.js";
import type { Step } from "../../plan/steps.js";
import { sum, type Dataset, type Layout, type Partitioning, type Shuffle } from "./dataset.js";
import {
  defaultPartitioning,
  groupNeighbours,
  rangeRouting,
  rangesFor,
  requestedPartitioning,
} from "./partitioning.js";
import { sizingChoice, SPREAD, spreadFor } from "./partitioning.js";
import type { Planning } from "./planner.js";
import { concatenated } from "./slice-builder.js";

type Of<Kind> = Operation & { kind: Kind };

/** Above this size, a partition's buckets are worked on one by one, which keeps tables and sorts small. */
const MAX_UNIT_BYTES = 1024 * 1024;

export const NO_SHUFFLE = "already partitioned, so no shuffle";

/** For each partition, the sets of buckets that are read together. */
export function unitsOf({ groups }: Partitioning, sizes: number[]): number[][][] {
  return groups.map((buckets) =>
    groupNeighbours(
      buckets.map((bucket) => sizes[bucket]),
      MAX_UNIT_BYTES,
    ).map((unit) => unit.map((at) => buckets[at])),
  );
}

function inPlace({ site, parents: [parent] }: Dataset, steps: Step[]): Layout {
  const { partitioning } = parent.layout!;
  return { ...parent.withSteps(site, ...steps), partitioning, bytes: parent.bytes, choices: [NO_SHUFFLE] };
}

/** `sizes` is given when the partitions were chosen from the written shuffle. */
function afterShuffle(
  dataset: Dataset,
  shuffle: Shuffle,
  partitioning: Partitioning,
  steps: Step[],
  sizes?: number[],
): Layout {
  const count = partitioning.groups.length;
  const units = sizes ? unitsOf(partitioning, sizes) : partitioning.groups.map((buckets) => [buckets]);
  const estimate = dataset.parents[0].bytes;
  return {
    count,
    partitioning,
    get bytes() {
      return shuffle.complete ? shuffle.bytes : estimate;
    },
    shuffled: [true],
    choices: sizes ? [sizingChoice(count, sum(sizes))] : [],
    slice: (index, builder) =>
      concatenated(
        units[index].map((unit) => builder.extend(builder.buckets(shuffle, unit), steps, dataset.site, index, count)),
      ),
  };
}

export async function aggregateLayout(
  dataset: Dataset,
  { partitioner, aggregator }: Of<"aggregate">,
  planning: Planning,
): Promise<Layout> {
  const [parent] = dataset.parents;
  const existing = parent.layout!.partitioning;
  const requested = await requestedPartitioning(dataset, partitioner, planning);
  if (existing && (!requested || requested.id === existing.id))
    return inPlace(dataset, [{ op: "aggregateByKey", aggregator, input: "values" }]);
  const before: Step = { op: "combineForShuffle", aggregator };
  const after: Step[] = [{ op: "aggregateByKey", aggregator, input: "combined" }];
  const fixed = requested ?? defaultPartitioning(planning.settings);
  const shuffle = dataset.shuffle(fixed?.id ?? "input", parent, fixed?.routing ?? SPREAD, before);
  if (fixed) return afterShuffle(dataset, shuffle, fixed, after);
  await planning.write(shuffle);
  return afterShuffle(dataset, shuffle, spreadFor(shuffle.bytes, planning.settings), after, shuffle.bucketSizes());
}

export async function partitionByLayout(
  dataset: Dataset,
  { partitioner, sort }: Of<"partitionBy">,
  planning: Planning,
): Promise<Layout> {
  const [parent] = dataset.parents;
  const steps: Step[] = sort ? [{ op: "sortByKey", ascending: sort === "ascending" }] : [];
  if (partitioner.scheme === "range" && partitioner.partitions === null) {
    const shuffle =
      dataset.knownShuffle("input") ??
      dataset.shuffle("input", parent, await rangeRouting(dataset, partitioner, planning));
    await planning.write(shuffle);
    const sizes = shuffle.bucketSizes();
    return afterShuffle(
      dataset,
      shuffle,
      rangesFor(`range/${dataset.id}`, shuffle.routing, sizes, planning.settings),
      steps,
      sizes,
    );
  }
  const requested = (await requestedPartitioning(dataset, partitioner, planning))!;
  if (requested.id === parent.layout!.partitioning?.id) return inPlace(dataset, steps);
  return afterShuffle(dataset, dataset.shuffle(requested.id, parent, requested.routing), requested, steps);
}

export function repartitionLayout(dataset: Dataset, { partitions }: Of<"repartition">): Layout {
  const [parent] = dataset.parents;
  const shuffle = dataset.shuffle("input", parent, { scheme: "roundRobin", buckets: partitions });
  const slice: Layout["slice"] = (index, builder) => builder.buckets(shuffle, [index]);
  return { count: partitions, partitioning: null, bytes: parent.bytes, shuffled: [true], slice };
}

/** The size of a partition is only known once it has been computed, so the parent is written out first. */
export async function coalesceBySizeLayout(
  dataset: Dataset,
  target: Of<"coalesceBySize">,
  planning: Planning,
): Promise<Layout> {
  const shuffle = dataset.shuffle("input", dataset.parents[0], { scheme: "roundRobin", buckets: 1 });
  await planning.write(shuffle);
  const groups = groupNeighbours(shuffle.partitionSizes(), target.bytes);
  return {
    count: groups.length,
    partitioning: null,
    bytes: shuffle.bytes,
    shuffled: [true],
    choices: [
      `${plural(shuffle.source.count, "partition")} (${formatBytes(shuffle.bytes)}) merged into ${groups.length}`,
    ],
    slice: (index, builder) => builder.mapOutputs(shuffle, groups[index]),
  };
}
