/** `sparkts/testing`: for Vitest, node:test and any other runner. */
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
