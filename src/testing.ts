/** `sparkts/testing`: for Jest, Vitest, node:test and any other runner. */
import "./context/runtime.js";

export { assertDataFrameEquals, assertRDDEquals, type Comparison } from "./testing/assertions.js";
export {
  firstNSampler,
  identitySampler,
  randomSampler,
  sourceFrom,
  type FixtureOptions,
  type Sampler,
} from "./testing/fixtures.js";
export { sharedContext, sharedSession } from "./testing/shared.js";
export { testOperation, type StreamTestOptions } from "./testing/streams.js";
