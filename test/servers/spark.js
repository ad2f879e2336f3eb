/** Spark Connect and HDFS. */
import { randomBytes } from "node:crypto";
import { cpSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { freePort, Server } from "./server.js";
import * as tools from "./tools.js";

const SAMPLES = fileURLToPath(new URL("../../samples", import.meta.url));
/** These JVMs start sooner, and live too briefly to gain from the slower compiler. */
export const QUICK_JVM = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC";

export function sparkEnv() {
  const { home, python } = tools.spark();
  return { SPARK_HOME: home, PYSPARK_PYTHON: python, SPARK_LOCAL_IP: "127.0.0.1", SPARK_SCALA_VERSION: "2.13" };
}

/**
 * Its working folder is a temporary one with a copy of the samples, so no relative path reaches the checkout.
 * Its `home` is temporary too. `restart` starts another on the same port.
 */
export async function startSpark({ master = "local-cluster[2,1,1024]", conf = {}, env = {}, jvm = QUICK_JVM } = {}) {
  const server = new Server();
  const [port, token] = [await freePort(), randomBytes(16).toString("hex")];
  cpSync(SAMPLES, join(server.folder, "samples"), { recursive: true });
  const home = join(server.folder, "users/spark");
  mkdirSync(home, { recursive: true });
  const flags = `${jvm} -Djava.io.tmpdir=${server.folder} -Duser.home=${home}`;
  const settings = {
    "spark.connect.grpc.binding.address": "127.0.0.1",
    "spark.connect.grpc.binding.port": port,
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.driver.host": "127.0.0.1",
    "spark.ui.enabled": false,
    "spark.sql.shuffle.partitions": 4,
    "spark.local.dir": join(server.folder, "local"),
    "spark.driver.extraJavaOptions": flags,
    "spark.executor.extraJavaOptions": flags,
    ...conf,
  };
  const args = [
    ...["--class", "org.apache.spark.sql.connect.service.SparkConnectServer", "--master", master],
    ...Object.entries(settings).flatMap(([key, value]) => ["--conf", `${key}=${value}`]),
    "spark-internal",
  ];
  const start = (more) => {
    const all = {
      ...sparkEnv(),
      HOME: home,
      SPARK_CONNECT_MODE: "0",
      SPARK_CONNECT_AUTHENTICATE_TOKEN: token,
      ...more,
    };
    return server.start(join(all.SPARK_HOME, "bin/spark-submit"), args, /Spark Connect server started/, all);
  };
  const restart = (more = env) => server.kill().then(() => start(more));
  return Object.assign(await start(env), {
    port,
    token,
    home,
    master: `sc://127.0.0.1:${port}/;token=${token}`,
    restart,
  });
}

/** It holds a copy of the files in `folder`, under /data. */
export async function startHdfs(folder) {
  const [server, port] = [new Server(), await freePort()];
  const source = fileURLToPath(new URL("./Hdfs.java", import.meta.url));
  const flags = [...QUICK_JVM.split(" "), `-Djava.io.tmpdir=${server.folder}`];
  await server.start("java", [...flags, "-cp", tools.hdfs(), source, String(port), folder], /HDFS is ready/);
  return Object.assign(server, { url: `hdfs://127.0.0.1:${port}` });
}
