import { configDefaults, defineConfig } from "vitest/config";

/** These hold for both engines. Others assume this machine's files, and must not be pointed at a cluster. */
const SHARED = [
  "rdd/operators",
  "rdd/spark-answers",
  "sql/dataframes",
  "sql/empty-records",
  "sql/function-arguments",
  "integration/database",
  "integration/elasticsearch",
];

const isCluster = process.env.SPARKTS_TEST_SUITE === "cluster";
const isSlow = isCluster || process.argv.some((word) => word.startsWith("test/integration"));
const usualTimeout = isSlow ? 600_000 : 120_000;
/** A generator has been asked for more cases. */
const isLong = process.env.SPARKTS_TEST_RUNS !== undefined;

if (!isCluster && process.env.SPARKTS_TEST_MASTER?.startsWith("sc://"))
  throw new Error("Only some suites may run on a cluster. Set SPARKTS_TEST_SUITE=cluster.");

// With this set, each Node process spends a tenth of a second reading certificates. Only tests that install need them.
if (isCluster || !isSlow) delete process.env.NODE_EXTRA_CA_CERTS;

export default defineConfig({
  test: {
    include: (isCluster ? [...SHARED, "cluster/*"] : ["**/*"]).map((name) => `test/${name}.test.ts`),
    exclude: [
      ...configDefaults.exclude,
      ...(isCluster ? [] : ["test/cluster/**"]),
      ...(isSlow ? [] : ["test/integration/**"]),
    ],
    globalSetup: isCluster ? "test/cluster/setup.js" : [],
    // Node loads the built package, as it would for a user; its threads and processes start from those files.
    server: { deps: { external: [/\/dist\//] } },
    // Only a guard against hangs: no test measures time.
    testTimeout: isLong ? 7_200_000 : usualTimeout,
    hookTimeout: isSlow ? 300_000 : 60_000,
    expect: { poll: { timeout: isSlow ? 120_000 : 30_000, interval: 25 } },
    maxWorkers: 2,
  },
});
