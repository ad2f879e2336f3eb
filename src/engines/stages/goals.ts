/** The last stage of a job: it fetches records, or stores them. */
import type { Goal } from "../../plan/engine.js";
import { SparkError, type CallSite } from "../../plan/errors.js";
import { formatBytes, type Settings } from "../../plan/settings.js";
import type { Records } from "../../plan/steps.js";
import type { Sink } from "../../plan/task.js";
import { allOf, StoredPartitions, type Dataset } from "./dataset.js";
import { newStage, type Scheduler, type StageSpec } from "./scheduler.js";

/** How fast `take` widens its search, as in Spark. */
const SCALE_UP = 4;

export function checkResultSize(bytes: number, { operator }: CallSite, { maxResultSize }: Settings): void {
  if (bytes > maxResultSize && maxResultSize > 0)
    throw new SparkError(
      `The result of ${operator} is larger than spark.driver.maxResultSize (${formatBytes(maxResultSize)}). ` +
        "Look at some of it with take(n), go through it with toLocalIterator(), or write it with saveAsTextFile(path).",
    );
}

export async function collect(
  dataset: Dataset,
  { partitions, limit }: Goal & { kind: "collect" },
  site: CallSite,
  scheduler: Scheduler,
): Promise<Records[]> {
  const wanted = partitions ?? allOf(dataset.layout!.count);
  const results = new Map<number, Records>();
  let [bytes, found] = [0, 0];
  const stage = newStage({
    name: site.operator,
    site,
    source: dataset.withSteps(site),
    sink: { kind: "results", limit },
    onBlock(size) {
      checkResultSize((bytes += size), site, scheduler.settings);
    },
    onResult(partition, { blocks, classes, success }) {
      results.set(partition, { blocks, classes });
      found += success.records;
    },
  });
  while (results.size < wanted.length && (limit === null || found < limit)) {
    const scanned = results.size;
    let wave = wanted.length;
    if (limit !== null) {
      const estimate = Math.ceil((1.5 * (limit - found) * scanned) / Math.max(found, Number.MIN_VALUE));
      wave = Math.max(1, Math.min(estimate, scanned * SCALE_UP));
      stage.sink = { kind: "results", limit: limit - found };
    }
    await scheduler.run(stage, wanted.slice(scanned, scanned + wave));
  }
  return wanted.slice(0, results.size).map((partition) => results.get(partition)!);
}

export const AS_STORED: Sink = { kind: "shuffle", routing: { scheme: "roundRobin", buckets: 1 } };

/** Keeps every partition of a source whole. */
export async function store(
  spec: Omit<StageSpec, "sink">,
  scheduler: Scheduler,
  partitions = allOf(spec.source.count),
): Promise<StoredPartitions> {
  const stored = new StoredPartitions();
  const onResult: StageSpec["onResult"] = (partition, { success }) => stored.files.set(partition, success.shuffle!);
  try {
    await scheduler.run(newStage({ ...spec, sink: AS_STORED, onResult }), partitions);
    return stored;
  } catch (error) {
    stored.clear();
    throw error;
  }
}
