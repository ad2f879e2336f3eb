// The word count on a cluster of two executors, from sparkts and from PySpark. docs/performance.md has the set-up.
import assert from "node:assert";
import { sparkEnv, startSpark } from "../test/servers/spark.js";
import { words } from "./data.js";
import { describeRun, median, RUNS } from "./measure.js";

const CLUSTER = "local-cluster[2,1,1024]";
// The peers are those that this Python has.
Object.assign(process.env, sparkEnv());
const { ENV, PEERS, sparkts, startPeer } = await import("./peers.js");

/** Each input's runs, after one to warm up. */
async function runsOf(peer, inputs) {
  const all = [];
  for (const input of inputs) {
    const runs = [];
    for (let run = 0; run <= RUNS; run++) runs.push(await peer.run("words", input));
    all.push(runs.slice(1));
  }
  await peer.stop();
  return all;
}

const inputs = [words(18.1), words(181)];
const server = await startSpark({ master: CLUSTER, jvm: "" });
const [small, ours] = await startPeer(sparkts(), { SPARK_REMOTE: server.master })
  .then((peer) => runsOf(peer, inputs))
  .finally(() => server.stop());
const PYSPARK_SUBMIT_ARGS = ENV.PYSPARK_SUBMIT_ARGS.replace(/local\[\d+\]/, CLUSTER);
const [theirs] = await runsOf(await startPeer(PEERS.PySpark.command, { PYSPARK_SUBMIT_ARGS }), inputs.slice(1));
assert.equal(ours[0].answer, theirs[0].answer);

const [a, b] = [ours, theirs].map((runs) => median(runs.map(({ seconds }) => seconds)));
const peak = (runs) => Math.round(Math.max(...runs.map(({ megabytes }) => megabytes)));
console.log(describeRun());
console.log(`Word count: sparkts ${a.toFixed(1)} s, PySpark ${b.toFixed(1)} s (${(b / a).toFixed(2)})`);
console.log(`The client's memory: ${peak(small)} MB, and ${peak(ours)} MB for ten times the input`);
