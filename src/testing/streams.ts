import { DStream, SparkError, StreamingContext, type SparkContext } from "../index.js";
import type { Inferred } from "../rdd/types.js";
import { checkOptions, failIf } from "./assertions.js";
import { differences, distinct } from "./difference.js";
import { sharedContext } from "./shared.js";

export interface StreamTestOptions {
  /** Compares each batch as a set, so that order and repeats don't count. By default both do. */
  useSet?: boolean;
  tolerance?: number;
  /** In milliseconds, for windows. By default, 1000. */
  batchDuration?: number;
  /** By default, `sharedContext()`. */
  sc?: SparkContext;
}

/**
 * Feeds batches through a stream on a manual clock, and asserts on the batches that come out. If more are expected than
 * that gives, empty batches follow. It never sleeps, and there is nothing to await.
 * @example
 * testOperation([["a a"], ["b"]], (lines) => lines.transform(countWords), [[["a", 2]], [["b", 1]]], { useSet: true });
 */
export function testOperation<T extends Inferred, U>(
  inputBatches: readonly (readonly T[])[],
  operation: (stream: DStream<T>) => DStream<U>,
  expectedBatches: readonly (readonly NoInfer<U>[])[],
  options: StreamTestOptions = {},
): void {
  checkOptions("testOperation", options, ["useSet", "tolerance", "batchDuration", "sc"]);
  if (![inputBatches, expectedBatches].every((batches) => Array.isArray(batches) && batches.every(Array.isArray)))
    throw new SparkError("testOperation needs an array for each batch, as in [[1, 2], [3]].");
  const { useSet = false, tolerance = 0, batchDuration = 1000, sc = sharedContext() } = options;
  const ssc = new StreamingContext(sc, batchDuration);
  const output = operation(ssc.queueStream(inputBatches.map((batch) => sc.parallelize(batch))));
  if (!(output instanceof DStream))
    throw new SparkError("The function that testOperation tests must return a DStream.");
  const batches: U[][] = [];
  output.foreachRDD((rdd) => batches.push(rdd.collect()));
  ssc.scheduler.start(true);
  try {
    for (let fed = 0; fed < inputBatches.length || batches.length < expectedBatches.length; fed++)
      if (ssc.scheduler.runBatch())
        throw new SparkError("testOperation can't wait for an async foreachRDD. Test only the transformations.");
  } finally {
    void ssc.stop(false, false);
  }
  const problems = batches.flatMap((batch, i) => {
    if (i >= expectedBatches.length)
      return i === expectedBatches.length ? [`Expected ${i} batches, and got ${batches.length}.`] : [];
    const [got, wanted] = [batch, [...expectedBatches[i]]].map((records) => (useSet ? distinct(records) : records));
    return differences(got, wanted, !useSet, tolerance).map((line, at) =>
      at === 0 ? `Batch ${i + 1}: ${line}` : line,
    );
  });
  failIf(problems, testOperation);
}
