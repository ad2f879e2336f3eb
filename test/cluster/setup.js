/** Starts the cluster that the suites share, unless SPARKTS_TEST_MASTER names one. */
import { startSpark } from "../servers/spark.js";

export default async function setup() {
  if (process.env.SPARKTS_TEST_MASTER) return;
  const server = await startSpark();
  process.env.SPARKTS_TEST_MASTER = server.master;
  return () => server.stop();
}
