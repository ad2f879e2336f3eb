/** The last stage of a job: it fetches records, or stores them. */
import type { Goal } from "../../plan/engine.js";
import { SparkError, type CallSite } from "../../plan/errors.js";
import { formatBytes, type Settings } from "../../plan/settings.js";
import type { Records } from "../../plan/steps.js";
import type { Sink } from "../../plan/task.js";
import { allOf, StoredPartitions, sum, type Dataset } from "./dataset.js";
import type { Edition } from "./edition.js";
import { changedInputError, newStage, type FinishedTask, type Scheduler, type StageSpec } from "./scheduler.js";

/** How fast `take` widens its search, as in Spark. */
const SCALE_UP = 4;

export function checkResultSize(bytes: number, { operator }: CallSite, { maxResultSize }: Settings): void {
  if (bytes > maxResultSize && maxResultSize > 0)
    throw new SparkError(
      `The result of ${operator} is larger than spark.driver.maxResultSize (${formatBytes(maxResultSize)}). ` +
        "Look at some of it with take(n), go through it with toLocalIterator(), or write it with saveAsTextFile(path).",
    );
}

/** Throws if the partitions that an iterator was given earlier don't go together with the next. */
function continueStream(dataset: Dataset, stream: number, next: Edition[], site: CallSite): void {
  const given = dataset.streamed.get(stream) ?? [];
  dataset.streamed.delete(stream);
  if (given.some((edition) => edition.isOutdated)) throw changedInputError(site);
  given.push(...next);
  if (given.length < dataset.layout!.count) dataset.streamed.set(stream, given);
}

export async function collect(
  dataset: Dataset,
  { partitions, limit, stream }: Goal & { kind: "collect" },
  site: CallSite,
  scheduler: Scheduler,
): Promise<Records[]> {
  const wanted = partitions ?? allOf(dataset.layout!.count);
  const results = new Map<number, FinishedTask>();
  let bytes = 0;
  let found = 0;
  let wasRetracted = false;
  const forget = (partition: number): void => {
    const { blocks, success } = results.get(partition)!;
    results.delete(partition);
    bytes -= sum(blocks.map(({ length }) => length));
    found -= success.records;
  };
  const stage = newStage({
    name: site.operator,
    site,
    source: dataset.withSteps(site),
    sink: { kind: "results", limit },
    counted: new Set(),
    onBlock(size) {
      checkResultSize((bytes += size), site, scheduler.settings);
    },
    onResult(partition, result) {
      results.set(partition, result);
      found += result.success.records;
    },
    retract(partition, hasEffects) {
      forget(partition);
      wasRetracted = true;
      return !hasEffects;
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
    if (wasRetracted && limit !== null) {
      // Each wave's limit came from the counts of the waves before it, so the search starts again.
      [...results.keys()].forEach(forget);
      stage.tasks.clear();
      wasRetracted = false;
    }
  }
  const finished = wanted.slice(0, results.size).map((partition) => results.get(partition)!);
  const editions = finished.map(({ edition }) => edition);
  if (stream !== undefined) continueStream(dataset, stream, editions, site);
  return finished.map(({ blocks, classes }) => ({ blocks, classes }));
}

export const AS_STORED: Sink = { kind: "shuffle", routing: { scheme: "roundRobin", buckets: 1 } };

/** Keeps every partition of a source whole. */
export async function store(
  spec: Omit<StageSpec, "sink">,
  scheduler: Scheduler,
  partitions = allOf(spec.source.count),
): Promise<StoredPartitions> {
  const stored = new StoredPartitions();
  const stage = newStage({
    ...spec,
    sink: AS_STORED,
    counted: new Set(),
    onResult: (partition, { success, edition }) => stored.put(partition, { ...success.shuffle!, edition }),
    retract(partition) {
      stored.forget(partition);
      return true;
    },
  });
  try {
    await scheduler.run(stage, partitions);
    return stored;
  } catch (error) {
    stored.clear();
    throw error;
  }
}
