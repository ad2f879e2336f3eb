// Starts sparkts and the peers that are installed, and has them run jobs.
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:net";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { ROOT } from "./data.js";
import { memoryOf, SHELL } from "./measure.js";

const PYTHON = process.env.PYSPARK_PYTHON ?? "python3";
const SAIL_PYTHON = process.env.BENCH_SAIL_PYTHON ?? PYTHON;
const script = (name) => join(ROOT, "bench/peers", name);
const answerOf = (python, code) => spawnSync(python, ["-c", code], { encoding: "utf8" }).stdout?.trim();

export const SPARK_HOME = answerOf(PYTHON, "import pyspark; print(pyspark.__path__[0])");
export const HAS_SPARK = Boolean(SPARK_HOME) && spawnSync("java", ["-version"]).status === 0;
const SPARK_SETTINGS = [
  ...["--master", `local[${availableParallelism()}]`, "--driver-memory", "4g"],
  ...[
    "ui.enabled=false",
    "ui.showConsoleProgress=false",
    "driver.bindAddress=127.0.0.1",
    "log.level=ERROR",
    "sql.catalogImplementation=in-memory",
    `sql.shuffle.partitions=${2 * availableParallelism()}`,
  ].flatMap((setting) => ["--conf", `spark.${setting}`]),
];
export const ENV = {
  ...process.env,
  SPARK_HOME,
  PYSPARK_PYTHON: PYTHON,
  SPARK_LOCAL_IP: "127.0.0.1",
  PYSPARK_SUBMIT_ARGS: `${SPARK_SETTINGS.join(" ")} pyspark-shell`,
};
export const SPARK_SHELL = [join(SPARK_HOME ?? "", "bin/spark-shell"), ...SPARK_SETTINGS];
export const sparkts = (...flags) => [process.execPath, ...SHELL, ...flags, script("sparkts.js")];

/** Each peer's command, and its jobs unless it has them all. */
export const PEERS = {
  sparkts: { command: sparkts() },
  ...(HAS_SPARK && {
    Scala: { command: [...SPARK_SHELL, "-I", script("spark.scala")] },
    PySpark: { command: [PYTHON, script("spark.py")], jobs: "tiny filter words log sort join pagerank group sql" },
  }),
  "by hand": { command: [process.execPath, script("by-hand.js")], jobs: "filter words log" },
  DuckDB: { command: [process.execPath, script("duckdb.js")], jobs: "filter words log sort join tpch" },
  ...(answerOf(SAIL_PYTHON, "import pysail, grpc, pyspark; print(1)") && {
    Sail: { command: [SAIL_PYTHON, script("spark.py"), "sail"], jobs: "tpch" },
  }),
};

/** `run` gives a job's seconds, its answer, and the memory of the peer's processes: the most in all, and the largest. */
export async function startPeer([program, ...args], env = {}) {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const child = spawn(program, args, {
    env: { ...ENV, ...env, BENCH_PORT: server.address().port },
    stdio: ["ignore", "ignore", "pipe"],
  });
  let errors = "";
  child.stderr.on("data", (text) => (errors = (errors + text).slice(-4000)));
  const exited = once(child, "close");
  const unlessDead = (promise) =>
    Promise.race([promise, exited.then(() => Promise.reject(new Error(`${program} ended:\n${errors}`)))]);
  const [socket] = await unlessDead(once(server, "connection")).finally(() => server.close());
  const lines = createInterface({ input: socket });
  return {
    async run(job, input) {
      let [megabytes, largest] = [0, 0];
      const sample = () => {
        const sizes = memoryOf(child.pid, "VmRSS");
        [megabytes, largest] = [
          Math.max(
            megabytes,
            sizes.reduce((a, b) => a + b),
          ),
          Math.max(largest, ...sizes),
        ];
      };
      const timer = setInterval(sample, 250);
      socket.write(`${job}\t${input}\n`);
      const [line] = await unlessDead(once(lines, "line")).finally(() => clearInterval(timer));
      sample();
      const [seconds, answer] = line.split("\t");
      return { seconds: Number(seconds), answer, megabytes, largest };
    },
    stop: () => (socket.end(), exited),
  };
}
