/** How many cases a generator makes, and from which seed. `quick` is the count for an ordinary run. */
export const runs = (quick) => ({
  numRuns: Number(process.env.SPARKTS_TEST_RUNS ?? quick),
  seed: Number(process.env.SPARKTS_TEST_SEED ?? 1),
});
