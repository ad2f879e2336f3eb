/** Every step of a plan, and the cursor that carries it out. */
import { keysEqual } from "../closure/keys.js";
import { decodeRecords } from "../closure/records.js";
import { valueMap } from "../closure/value-map.js";
import { parseJsonLine } from "../io/json.js";
import { seededRandom } from "../plan/random.js";
import type { Step } from "../plan/steps.js";
import { aggregateByKey, combineForShuffle, groupForShuffle } from "./aggregation.js";
import { combinerOf } from "./combiners.js";
import { asPair, EMPTY, expand, fromArray, gather, keep, transform, type Cursor } from "./cursor.js";
import { asNumber, elementsOf, zip } from "./element-steps.js";
import { join, KeyFilter } from "./joins.js";
import { overPartitions } from "./partition-steps.js";
import { pipe } from "./pipe.js";
import { reservoir, sample, sampleByKey, sampleKeys } from "./sampling.js";
import { BestPairs, sortByKey } from "./sorting.js";
import { sqlSupport } from "./sql-support.js";
import * as summaries from "./summaries.js";
import type { StepContext } from "./task-run.js";

export function applyStep(step: Step, inputs: Cursor[], context: StepContext): Cursor {
  const { run, site, loops, index, partitions } = context;
  const [input] = inputs;
  const fn = "fn" in step ? run.callback(step.fn) : () => undefined;
  const where = (test: (record: unknown) => boolean): Cursor => keep(input, run.blaming(site, test));

  switch (step.op) {
    case "map":
      return loops.map(input, fn, context);
    case "mapDefined":
      return keep(loops.map(input, fn, context), (result) => result !== undefined);
    case "flatMap":
      return loops.flatMap(input, fn, context);
    case "filter":
      return loops.filter(input, fn, context);
    case "keyBy":
      return loops.keyBy(input, fn, context);
    case "mapValues":
      return loops.mapValues(input, fn, context);
    case "flatMapValues": {
      const pairs = (record: unknown): Cursor => {
        const [key, value] = asPair(record);
        const values = run.blaming(site, elementsOf(fn(value)));
        return transform(
          () => values(record),
          (item) => [key, item],
        );
      };
      return expand(input, run.blaming(site, pairs));
    }
    case "keys":
      return loops.part(input, 0, context);
    case "values":
      return loops.part(input, 1, context);
    case "checkPairs":
      return transform(input, run.blaming(site, asPair));
    case "asKeys":
      return transform(input, (record) => [record, null]);
    case "withKey": {
      const [key] = decodeRecords(step.key, run.space);
      return where((record) => keysEqual(asPair(record)[0], key));
    }
    case "parseJson": {
      const lines = keep(input, (line) => (line as string).trim() !== "");
      return transform(lines, run.blaming(site, parseJsonLine));
    }
    case "zipWithIndex": {
      let next = context.offset;
      return transform(input, (record) => [record, next++]);
    }
    case "zipWithUniqueId": {
      let position = 0;
      return transform(input, (record) => [record, position++ * partitions + index]);
    }
    case "zip":
      return zip(inputs[0], inputs[1]);
    case "glom": {
      const records: unknown[] = [];
      return gather(
        input,
        (record) => records.push(record),
        () => ((run.source = null), fromArray([records])),
      );
    }
    case "mapPartitions":
      return overPartitions(inputs, ([records]) => (step.withIndex ? fn(index, records) : fn(records)), true, context);
    case "zipPartitions":
      return overPartitions(inputs, (iterators) => fn(...iterators), true, context);
    case "pipe":
      return pipe(input, step.command, step.env, context);
    case "sample":
      return sample(input, step.withReplacement, step.from, step.to, seededRandom(step.seed, index));
    case "sampleByKey": {
      const fractions = valueMap(decodeRecords<[unknown, number]>(step.fractions, run.space));
      return sampleByKey(input, step.withReplacement, fractions, seededRandom(step.seed, index), context);
    }
    case "aggregateByKey":
      return aggregateByKey(input, combinerOf(step.aggregator, context), step.input, context);
    case "combineForShuffle":
      if (step.aggregator.kind === "group") return groupForShuffle(input, context);
      return combineForShuffle(input, combinerOf(step.aggregator, context), context);
    case "sortByKey":
      return sortByKey(input, step.ascending, context);
    case "join":
      return join(inputs, step.type, step.hashed, context);
    case "filterByKeys": {
      const filter = new KeyFilter(step.filter);
      return where((record) => filter.admits(asPair(record)[0]));
    }
    case "foreach":
      run.hasSideEffects = true;
      return gather(
        loops.map(input, fn, context),
        () => {},
        () => EMPTY,
      );
    case "foreachPartition":
      run.hasSideEffects = true;
      return overPartitions(inputs, ([records]) => fn(records), false, context);
    case "count":
      return summaries.count(input, context);
    case "reduce":
      return summaries.fold(input, [], fn, context);
    case "aggregate":
      return summaries.fold(input, decodeRecords(step.zero, run.space), fn, context);
    case "sum":
      return summaries.fold(input, [0], (sum, record) => (sum as number) + asNumber(record), context);
    case "best":
      return summaries.best(
        input,
        new BestPairs(step.count, step.ascending),
        step.key && run.callback(step.key),
        context,
      );
    case "stats":
      return summaries.stats(input, context);
    case "histogram":
      return summaries.histogram(input, step.edges, context);
    case "distinctSketch":
      return summaries.distinctSketch(input, step.precision, context);
    case "reservoir":
      return reservoir(input, step.count, seededRandom(step.seed, index));
    case "decodeRows":
    case "writeRows":
      return sqlSupport().applyRowStep(step, input, context);
    case "sampleKeys":
      return sampleKeys(input, step.count, context);
  }
}
