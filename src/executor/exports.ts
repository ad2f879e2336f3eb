/** The parts of the public API that a callback may name. Both sides have them, so they travel by name. */
export { AccumulatorV2, CollectionAccumulator, DoubleAccumulator, LongAccumulator } from "../closure/accumulator.js";
export { Broadcast } from "../closure/broadcast.js";
export { HashPartitioner } from "../closure/hash-partitioner.js";
export { TaskContext } from "../closure/task-context.js";
export { parseCsvLine } from "../io/csv.js";
export { SparkError } from "../plan/errors.js";
export { StatCounter } from "../plan/statistics.js";
