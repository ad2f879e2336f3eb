import { execFileSync } from "node:child_process";
import { chmodSync, existsSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { createServer } from "node:http2";
import { dirname, join } from "node:path";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { encode } from "../../dist/engines/spark/connect/protocol.js";
import { cuttingProxy, grpcGateway, listening, silentProxy, tlsProxy } from "../servers/proxies.js";
import { freePort } from "../servers/server.js";
import { sparkEnv, startSpark } from "../servers/spark.js";
import { context, errorOf, session } from "../support/contexts.js";
import { folderWith } from "../support/files.js";
import { cleanEnv, isRunning, shell } from "../support/processes.js";
import { Terminal } from "../support/terminal.js";

const run = (master, code, env) => shell(["--master", master, "-e", code], { env: cleanEnv(env) });
const impatient = (master, code, patience = 4000) =>
  shell(["--master", master, "--conf", `sparkts.connect.patience=${patience}`, "-e", code]);
const COUNT = "spark.range(3).count()";

test("a server that isn't there, or is too old, is named", async () => {
  const port = await freePort();
  const { stderr } = await run(`sc://127.0.0.1:${port}/;token=hunter2`, COUNT);
  expect(stderr).toContain(`Can't reach the Spark server at 127.0.0.1:${port} (ECONNREFUSED)`);
  expect(stderr).not.toContain("hunter2");

  const version = encode("spark.connect.AnalyzePlanResponse", { sparkVersion: { version: "3.5.1" } });
  const old = createServer((_, response) => {
    response.setHeader("content-type", "application/grpc");
    response.addTrailers({ "grpc-status": "0" });
    response.end(Buffer.concat([Buffer.from([0, 0, 0, 0, version.length]), version]));
  });
  expect((await run(`sc://127.0.0.1:${await listening(old)}`, COUNT)).stderr).toContain(
    "runs Spark 3.5.1, and sparkts needs 4.0",
  );
});

describe("two executors", () => {
  let server;
  beforeAll(async () => (server = await startSpark()));
  afterAll(() => server?.stop());

  test("a wrong or missing token is named, and not shown", async () => {
    const { stderr } = await run(`sc://127.0.0.1:${server.port}/;token=hunter2`, COUNT);
    expect([stderr.includes("The token was refused"), stderr.includes("hunter2")], stderr).toEqual([true, false]);
    expect((await run(`sc://127.0.0.1:${server.port}`, COUNT)).stderr).toContain("A token is needed");
  });

  test("TLS needs a certificate that is trusted", async () => {
    const { port, cert } = await tlsProxy(server.port, folderWith());
    const master = `sc://localhost:${port}/;use_ssl=true;user_id=ada;token=${server.token}`;
    expect((await run(master, COUNT)).stderr).toContain("NODE_EXTRA_CA_CERTS");
    expect(await run(master, COUNT, { NODE_EXTRA_CA_CERTS: cert })).toMatchObject({ stdout: "3\n" });
    expect(server.log).toMatch(/\bada\b/);
  });

  test("a connection that is cut mid-result loses and repeats no row", async () => {
    const proxy = await cuttingProxy(server.port, 3_000_000);
    const code = `
      const rows = sc.range(0, 100_000, 1, 4).map((n) => [n, String(n).padStart(100)]).collect();
      [rows.length, rows.every(([n], i) => n === i)].join()`;
    const { stdout, stderr } = await run(`sc://127.0.0.1:${proxy.port}/;token=${server.token}`, code);
    expect(stdout, stderr).toContain("100000,true");
    expect(proxy.cuts).toBeGreaterThan(1);
  });

  const through = (port) => `sc://127.0.0.1:${port}/;token=${server.token}`;

  test("a connection that goes silent is replaced, even if the next never shakes hands", async () => {
    let silenced = 0;
    const port = await silentProxy(server.port, (sent) => {
      const isNext = silenced === 0 ? sent.includes("marker") : silenced === 1 && sent === "";
      silenced += Number(isNext);
      return isNext;
    });
    const { stdout, stderr } = await impatient(through(port), `sql("select 'marker' m").first().m`, 9000);
    expect([stdout.includes("marker"), silenced], stderr).toEqual([true, 2]);
  });

  test("a server that stays silent is named", async () => {
    let isSilent = false;
    const port = await silentProxy(server.port, (sent) => (isSilent ||= sent.includes("marker")));
    const { stderr } = await impatient(through(port), `sql("set marker=1")`);
    expect(stderr).toContain(`The connection to the Spark server at 127.0.0.1:${port} was lost`);
  });

  test("a call is tried again when a gateway asks for that, but not for ever", async () => {
    const value = encode("google.rpc.RetryInfo", { retryDelay: { nanos: 300e6 } });
    const details = [{ type_url: "type.googleapis.com/google.rpc.RetryInfo", value }];
    const later = {
      "grpc-status": "14",
      "grpc-message": "scaling up",
      "grpc-status-details-bin": encode("google.rpc.Status", { code: 14, details }).toString("base64"),
    };
    const refused = new Set();
    const once = await grpcGateway(server.port, (method) => (refused.size < refused.add(method).size ? later : null));
    const { stdout, stderr } = await run(through(once), COUNT);
    expect(stdout, stderr).toBe("3\n");
    expect([...refused]).toEqual(expect.arrayContaining(["AnalyzePlan", "Config", "ExecutePlan", "ReattachExecute"]));
    const always = await grpcGateway(server.port, (method) => (/Execute/.test(method) ? later : null));
    expect((await impatient(through(always), COUNT)).stderr).toContain("keeps asking to be tried later (scaling up)");
  });

  test("the panel moves, and Ctrl-C frees the slots and leaves no Node", async () => {
    const folder = folderWith();
    const terminal = await Terminal.open({ args: ["--master", server.master] });
    terminal.paste(
      `sc.range(0, 2, 1, 2).foreach(() => { require("fs").writeFileSync("${folder}/" + process.pid, ""); for (;;); })`,
    );
    terminal.type("\r");
    await expect.poll(() => readdirSync(folder).length).toBe(2);
    await terminal.waitFor(/stage \d+ +foreach.*0\/2 tasks/);
    terminal.type("\x03");
    await terminal.finished();
    await expect.poll(() => readdirSync(folder).map(Number).filter(isRunning)).toEqual([]);
    expect(await terminal.run("sc.range(0, 10, 1, 2).sum()")).toMatch(/45$/);
    expect(terminal.raw).not.toContain(server.token);
  });

  test("an executor's JVM that is killed mid-job changes neither the answer nor the accumulators", () => {
    const sc = context({}, server.master);
    const mark = join(folderWith(), "killed");
    const [mapped, reduced] = [sc.longAccumulator(), sc.longAccumulator()];
    const killOwnExecutor = () => {
      let pid = process.pid;
      while (!readFileSync(`/proc/${pid}/cmdline`, "utf8").includes("ExecutorBackend"))
        pid = Number(/PPid:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))[1]);
      writeFileSync(mark, String(pid));
      process.kill(pid, "SIGKILL");
      process.exit(1);
    };
    const numbers = sc
      .range(0, 6000, 1, 6)
      .map((n) => (mapped.add(1), [n % 4, n]))
      .cache();
    const sums = numbers
      .reduceByKey((a, b) => a + b, 4)
      .map(([key, sum]) => {
        if (key === 3 && !existsSync(mark)) killOwnExecutor();
        reduced.add(1);
        return sum;
      });
    expect(sums.collect()).toEqual([0, 1, 2, 3].map((key) => 1500 * (2998 + key)));
    expect(isRunning(Number(readFileSync(mark, "utf8")))).toBe(false);
    expect([numbers.count(), mapped.value, reduced.value]).toEqual([6000, 6000, 4]);
  });
});

test("executors that arrive after the connection was made are used", async () => {
  const conf = { "spark.dynamicAllocation.enabled": true, "spark.dynamicAllocation.shuffleTracking.enabled": true };
  const server = await startSpark({ master: "local-cluster[1,3,1024]", conf });
  onTestFinished(() => server.stop());
  const sc = context({}, server.master);
  expect(sc.defaultParallelism).toBe(2);
  // The first job brings the executor up, and its shuffle is already planned for three cores.
  const sums = sc
    .parallelize([1, 2, 3, 4], 4)
    .map((n) => [n, n])
    .reduceByKey((a, b) => a + b);
  expect([sums.glom().count(), sc.defaultParallelism, sc.range(0, 9).getNumPartitions()]).toEqual([3, 3, 3]);
});

describe("a server that lacks things", () => {
  const python = join(folderWith(), "python");
  const conf = {
    "spark.connect.session.manager.defaultSessionTimeout": "4s",
    "spark.connect.session.manager.maintenanceInterval": "200ms",
  };
  const options = { "sparkts.connect.heartbeat": "500" };
  const callback = (settings) =>
    errorOf(() =>
      context({ ...options, ...settings }, server.master)
        .range(0, 1, 1, 1)
        .count(),
    ).message;
  const script = (path, text) => (writeFileSync(path, `#!/bin/sh\n${text}\n`), chmodSync(path, 0o755));
  let server;
  beforeAll(async () => (server = await startSpark({ master: "local[1]", conf, env: { PYSPARK_PYTHON: python } })));
  afterAll(() => server?.stop());

  test("Python, pyarrow and Node are each asked for", () => {
    expect(callback()).toContain(`can't start Python as "${python}"`);
    const bare = folderWith();
    execFileSync(sparkEnv().PYSPARK_PYTHON, ["-m", "venv", "--without-pip", bare]);
    script(python, `exec ${bare}/bin/python "$@"`);
    expect(callback()).toMatch(/lacks (pyarrow|pandas|numpy).*pip install/);
    script(python, `exec ${sparkEnv().PYSPARK_PYTHON} "$@"`);
    expect(callback({ "sparkts.executor.node": "/absent/node" })).toContain('can\'t start Node as "/absent/node"');
  });

  test("overwrite refuses the server's working and home folders, by any name", () => {
    const spark = session(options, server.master);
    const links = folderWith();
    symlinkSync(server.folder, join(links, "work"));
    symlinkSync(dirname(server.home), join(links, "users"));
    const refused = {
      "the Spark server's working folder": [".", "samples/..", `file://${server.folder}/`, `${links}/work`],
      "the Spark server's home folder": [server.home, "users", `${links}/users/spark`],
    };
    const writes = [
      (path) => spark.range(1).write.mode("overwrite").csv(path),
      (path) => spark.range(1).write.mode("overwrite").option("path", path).saveAsTable("t"),
      (path) => spark.sql(`insert overwrite directory '${path}' using csv select 1`),
      (path) => spark.sql(`insert overwrite directory using csv options (header true, path '${path}') select 1`),
    ];
    for (const [what, paths] of Object.entries(refused))
      for (const path of paths) for (const write of writes) expect(errorOf(() => write(path)).message).toContain(what);
    expect([existsSync(join(server.folder, "samples")), existsSync(server.home)]).toEqual([true, true]);
    writes[0](`${links}/users/spark/out`);
    expect(readdirSync(join(server.home, "out"))).toContain("_SUCCESS");
  });

  test("overwrite refuses the program's home folder, by any name", async () => {
    const folder = folderWith({ "users/ada/mine.txt": "kept", "work/job.txt": "" });
    symlinkSync(join(folder, "users"), join(folder, "link"));
    const code = `for (const path of args)
      try { spark.range(1).write.mode("overwrite").csv(path) } catch (error) { console.log(error.message) }`;
    const paths = ["~", "~/..", join(folder, "users"), join(folder, "link/ada")];
    const env = cleanEnv({ HOME: join(folder, "users/ada") });
    const { stdout, stderr } = await shell(["--master", server.master, "-e", code, ...paths], {
      cwd: join(folder, "work"),
      env,
    });
    expect(stdout.match(/would remove the home folder/g), stderr).toHaveLength(paths.length);
    expect(existsSync(join(folder, "users/ada/mine.txt"))).toBe(true);
  });

  test("an idle session outlasts the server's timeout, and a restart is named", async () => {
    const spark = session(options, server.master);
    spark.sql("create temporary view kept as select 7 n");
    const closed = () => server.log.split("that expired and will be closed").length;
    const before = closed();
    session({ "sparkts.connect.heartbeat": "600000" }, server.master).range(1).count();
    await expect.poll(closed).toBeGreaterThan(before);
    expect(spark.table("kept").first()).toEqual({ n: 7 });
    await server.restart();
    expect(errorOf(() => spark.table("kept").first()).message).toContain("has restarted or ended it");
  });
});
