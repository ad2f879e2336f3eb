import { appendFileSync, readdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { once } from "node:events";
import { createServer } from "node:net";
import { join } from "node:path";
import { StreamingContext } from "sparkts";
import { afterEach, beforeEach, expect, onTestFinished, test, vi } from "vitest";
import { context } from "../support/contexts.js";
import { folderWith, tableCells } from "../support/files.js";
import { shell } from "../support/processes.js";
import { Terminal } from "../support/terminal.js";

const scratch = folderWith();
const sc = context({ "spark.local.dir": scratch });
let stderr;
const notices = () => stderr.mock.calls.join("");
beforeEach(() => void (stderr = vi.spyOn(process.stderr, "write").mockImplementation(() => true)));
afterEach(() => stderr.mockRestore());

/** Starts a stream, and gathers its records. */
function started(open, batchMs = 20) {
  const [ssc, seen] = [new StreamingContext(sc, batchMs), []];
  open(ssc).foreachRDD((rdd) => seen.push(...rdd.collect()));
  ssc.start();
  onTestFinished(() => ssc.stop(false, false).catch(() => {}));
  return [ssc, seen];
}

test("a graceful stop lets all that is queued through every window, and leaves sc running", async () => {
  const queue = [1, 2, 3, 4].map((n) => sc.parallelize([n]));
  const [ssc, seen] = started(
    (own) =>
      own
        .queueStream(queue)
        .window(3 * 3_600_000, 3 * 3_600_000)
        .reduce((a, b) => a + b),
    3_600_000,
  );
  expect(await ssc.awaitTerminationOrTimeout(0)).toBe(false);
  const stopping = ssc.stop();
  queue.push(sc.parallelize([100]));
  await Promise.all([stopping, ssc.awaitTermination()]);
  expect([seen, queue.length, sc.range(3).count()]).toEqual([[6, 4], 1, 3]);
  expect(() => ssc.start()).toThrow(/started already/);
});

test("batches wait for an async output, which may stop the stream itself", async () => {
  const [ssc, events] = [new StreamingContext(sc, 5), []];
  ssc.queueStream([1, 2, 3].map((n) => sc.parallelize([n]))).foreachRDD(async (rdd, time) => {
    events.push(time % 5);
    events.push(...(await rdd.collectAsync()));
    if (events.length === 4) await ssc.stop(false, false);
  });
  ssc.start();
  await ssc.awaitTermination();
  expect(events).toEqual([0, 1, 0, 2]);
});

test("a failed batch stops the stream and is reported, and later input stays queued", async () => {
  const queue = [1, 0, 2].map((n) => sc.parallelize([n]));
  const [ssc, seen] = started((own) => own.queueStream(queue).map((n) => 2n / BigInt(n)));
  await expect(ssc.awaitTermination()).rejects.toThrow(/RangeError in map/);
  expect([seen, queue.length]).toEqual([[2n], 1]);
  expect(notices()).toMatch(/its batch of 20\d\d-.* failed.\nRangeError in map/);
});

test("a script whose stream fails exits with 1, though nothing awaits it", async () => {
  const code =
    "const ssc = new StreamingContext(sc, 10); ssc.queueStream([]).foreachRDD(() => { throw new Error('boom') }); ssc.start()";
  expect(await shell(["-e", code])).toMatchObject({ status: 1, stderr: expect.stringContaining("failed.\nboom") });
});

test("a stream that falls behind says so, skips nothing, and says when it has caught up", async () => {
  const [ssc, times] = [new StreamingContext(sc, 100), []];
  ssc
    .queueStream([])
    .foreachRDD(
      (_, time) => times.push(time) === 1 && Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1200),
    );
  ssc.start();
  await expect.poll(notices).toMatch(/The stream is [\d.]+ s behind[^]*has caught up/);
  await ssc.stop();
  expect(times).toEqual(times.map((_, i) => times[0] + 100 * i));
});

test("a folder's new files are read once each, and saved by batch", async () => {
  const [folder, output] = [folderWith({ "old.txt": "old\n" }), folderWith()];
  const arrive = (name, text) => (
    writeFileSync(join(folder, ".new"), text),
    renameSync(join(folder, ".new"), join(folder, name))
  );
  const [ssc, seen] = started((own) => {
    const lines = own.textFileStream(folder);
    lines.saveAsTextFiles(join(output, "out"), "txt");
    return lines;
  });
  arrive("a, [1].txt", "a\nb\n");
  await expect.poll(() => seen).toEqual(["a", "b"]);
  appendFileSync(join(folder, "a, [1].txt"), "late\n");
  await expect.poll(notices).toMatch(/changed after the stream had read it/);
  arrive("old.txt", "replaced\n");
  await ssc.stop();
  expect(seen).toEqual(["a", "b", "replaced"]);
  const parts = readdirSync(output, { recursive: true })
    .filter((name) => /^out-\d{13}\.txt.part-/.test(name))
    .sort();
  expect(parts.map((name) => readFileSync(join(output, name), "utf8")).join("")).toBe("a\nb\nreplaced\n");
  expect(() => started((own) => own.textFileStream(join(folder, "none")))).toThrow(/needs a folder, and there is none/);
});

test("a socket is connected again, and its lines stay whole", async () => {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => server.close());
  const [ssc, seen] = started((own) => own.socketTextStream("127.0.0.1", server.address().port));
  const [first] = await once(server, "connection");
  first.write(Buffer.from("one\r\ncaf\xc3", "latin1"));
  await expect.poll(() => seen).toEqual(["one"]);
  first.end(Buffer.from("\xa9\nlast", "latin1"));
  const [second] = await once(server, "connection");
  second.write("again\nhalf");
  await expect.poll(() => seen).toEqual(["one", "café", "last", "again"]);
  second.resetAndDestroy();
  await once(server, "connection");
  await ssc.stop();
  expect(seen).toHaveLength(4);
  expect(notices()).toMatch(
    /no connection to 127.0.0.1:\d+ \(it was closed\)[^]*is connected[^]*cut off after 4 characters/,
  );
});

test("lineage and stored files don't grow with the batches", async () => {
  const [ssc, lengths, files] = [new StreamingContext(sc, 1), [], []];
  const queue = Array.from({ length: 240 }, (_, n) => sc.parallelize([[n % 3, 1]], 1));
  const totals = ssc
    .queueStream(queue)
    .reduceByKeyAndWindow((a, b) => a + b, 2, 1, 1)
    .updateStateByKey((fresh, total) => (total ?? 0) + (fresh[0] ?? 0), 1);
  let last;
  totals.foreachRDD((rdd) => {
    lengths.push(rdd.toDebugString().split("\n").length);
    files.push(readdirSync(scratch, { recursive: true }).length);
    last = rdd;
  });
  ssc.start();
  await ssc.stop();
  expect([new Set(lengths), last.values().sum()]).toEqual([new Set([1]), 479]);
  expect(Math.max(...files.slice(120))).toBeLessThanOrEqual(Math.max(...files.slice(0, 120)) + 20);
});

test("in the shell, batches print above a prompt that stays usable", async () => {
  const terminal = await Terminal.open();
  await terminal.run(
    "const queue = [], ssc = new StreamingContext(sc, 50); ssc.queueStream(queue).countByValue().print(); ssc.start()",
  );
  terminal.type("dropped\x03");
  await terminal.waitFor("dropped^C");
  terminal.type('void setTimeout(() => queue.push(sc.parallelize(["x", "x"])))\r');
  await terminal.waitFor(/\[3\]$/);
  terminal.type("await ssc.st");
  await terminal.waitFor(/│ x +│ +2 │[^]*\n\[3\] await ssc.st$/);
  terminal.type("op(); sc.range(7).count()\r");
  await terminal.waitFor(/\n7\n\[4\]$/);
  expect(tableCells(terminal.text)).toHaveLength(3);
});
