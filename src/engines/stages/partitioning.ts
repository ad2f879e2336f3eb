/**
 * Chooses how keys are divided. When the user gives no count, a shuffle is written in many small buckets, and the
 * buckets are grouped into partitions once their bytes are known.
 */
import { createHash } from "node:crypto";
import type { PartitionerSpec } from "../../plan/nodes.js";
import { formatBytes, plural, type Settings } from "../../plan/settings.js";
import type { Step } from "../../plan/steps.js";
import type { Routing } from "../../plan/task.js";
import { allOf, sum, type Dataset, type Partitioning } from "./dataset.js";
import type { Planning } from "./planner.js";

/** It has many divisors, so most core counts can be served evenly. */
const AUTO_BUCKETS = 240;
/** Keys sampled for each range, as in Spark. */
const SAMPLES_PER_RANGE = 60;
const MAX_SAMPLES = 1_000_000;

export const SPREAD: Routing = { scheme: "spread", buckets: AUTO_BUCKETS };

const oneBucketEach = (id: string, routing: Routing): Partitioning => ({
  id: `${id}/${routing.buckets}`,
  routing,
  groups: allOf(routing.buckets).map((bucket) => [bucket]),
});

function wantedPartitions(bytes: number, { cores, shufflePartitionBytes }: Settings): number {
  return Math.min(AUTO_BUCKETS, cores * Math.max(1, Math.ceil(bytes / shufflePartitionBytes / cores)));
}

export const sizingChoice = (count: number, bytes: number): string =>
  `${plural(count, "partition")} for ${formatBytes(bytes)}`;

export const isSizingChoice = (choice: string): boolean => /\d partitions? for \d/.test(choice);

/** The count divides the buckets, so any two shuffles that arrive at the same count are partitioned alike. */
export function spreadFor(bytes: number, settings: Settings): Partitioning {
  let count = wantedPartitions(bytes, settings);
  while (AUTO_BUCKETS % count !== 0) count++;
  const groups = allOf(count).map((first) => allOf(AUTO_BUCKETS / count).map((i) => first + i * count));
  return { id: `spread/${count}`, routing: SPREAD, groups };
}

/** Runs of neighbours that are each about `target` in size. */
export function groupNeighbours(sizes: number[], target: number): number[][] {
  const groups: number[][] = [];
  let filled = 0;
  sizes.forEach((size, at) => {
    if (groups.length === 0 || (filled > 0 && size > 0 && filled + size > target)) {
      groups.push([]);
      filled = 0;
    }
    groups.at(-1)!.push(at);
    filled += size;
  });
  return groups;
}

/** Neighbouring ranges, in about equal shares of their bytes. */
export function rangesFor(id: string, routing: Routing, sizes: number[], settings: Settings): Partitioning {
  const total = sum(sizes);
  const count = wantedPartitions(total, settings);
  const groups = allOf(count).map((): number[] => []);
  let before = 0;
  sizes.forEach((size, bucket) => {
    groups[Math.min(count - 1, Math.floor(((before + size / 2) / (total || 1)) * count))].push(bucket);
    before += size;
  });
  const used = groups.filter((group) => group.length > 0);
  return { id, routing, groups: used };
}

/** Samples the keys of the dataset's last parent, which runs a stage. */
export async function rangeRouting(
  dataset: Dataset,
  spec: PartitionerSpec & { scheme: "range" },
  planning: Planning,
): Promise<Routing> {
  const { site } = dataset;
  const keyed = dataset.parents.at(-1)!;
  const buckets = spec.partitions ?? AUTO_BUCKETS;
  const count = Math.ceil(Math.min(MAX_SAMPLES, buckets * SAMPLES_PER_RANGE) / Math.max(1, keyed.layout!.count));
  const step: Step = { op: "sampleKeys", count };
  const stage = { name: `${site.operator} (sample)`, site, source: keyed.withSteps(site, step) };
  const sink = { kind: "results", limit: null } as const;
  // The samples are kept, so the ranges stay the same. If the keys change later, only the balance suffers.
  const results = buckets > 1 ? await planning.runAll({ ...stage, sink, retract: () => true }) : [];
  return {
    scheme: "range",
    buckets,
    ascending: spec.ascending,
    samples: results.map(({ blocks, classes }) => ({ blocks, classes })),
  };
}

/** The partitioning that the user's arguments or settings fix, or null if it is ours to choose. */
export async function requestedPartitioning(
  dataset: Dataset,
  spec: PartitionerSpec,
  planning: Planning,
): Promise<Partitioning | null> {
  switch (spec.scheme) {
    case "auto":
      return null;
    case "hash":
      return oneBucketEach("hash", { scheme: "hash", buckets: spec.partitions });
    case "custom": {
      const id = createHash("sha1").update(spec.fn).digest("hex");
      return oneBucketEach(id, { scheme: "custom", buckets: spec.partitions, fn: spec.fn });
    }
    case "range": {
      if (spec.partitions === null) return null;
      const routing = await rangeRouting(dataset, spec, planning);
      const samples = routing.scheme === "range" ? routing.samples.flatMap(({ blocks }) => blocks) : [];
      const id = createHash("sha1").update(Buffer.concat(samples)).digest("hex");
      return oneBucketEach(`${id}/${spec.ascending}`, routing);
    }
  }
}

/** What `spark.default.parallelism` asks for, where nothing else decides. */
export const defaultPartitioning = ({ defaultParallelism }: Settings): Partitioning | null =>
  defaultParallelism === null ? null : oneBucketEach("hash", { scheme: "hash", buckets: defaultParallelism });
