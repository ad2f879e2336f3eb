import { esRDD, saveToEs } from "sparkts/plugins/elasticsearch";
import { afterAll, beforeAll, expect, test } from "vitest";
import { httpProxy } from "../servers/proxies.js";
import { startElasticsearch } from "../servers/services.js";
import { errorOf, MASTER, session } from "../support/contexts.js";
import { cleanEnv, shell } from "../support/processes.js";

const spark = session();
const sc = spark.sparkContext;
let server, node;
beforeAll(async () => ({ url: node } = server = await startElasticsearch()));
afterAll(() => server?.stop());

const countOf = async (index) => {
  await fetch(`${node}/${index}/_refresh`);
  return (await (await fetch(`${node}/${index}/_count`)).json()).count;
};
const run = (url, ...args) => shell(["--master", MASTER, ...args], { env: cleanEnv({ ELASTICSEARCH_URL: url }) });
const saving = (index, retries) =>
  `saveToEs(sc.range(0, 1000, 1, 2).map((n) => ({ n })), "${index}", { batchSize: 100, retries: ${retries} }).saved`;
const json = (status, value) => ({
  status,
  headers: { "content-type": "application/json", "x-elastic-product": "Elasticsearch" },
  body: JSON.stringify(value),
});

test("documents are saved by id, and read back whole or by a query, past the 10,000 of one search", () => {
  const documents = sc.range(0, 12_000, 1, 2).map((n) => ({ n, big: 2n ** 62n + BigInt(n), text: `é "${n}"\n` }));
  expect(saveToEs(documents, "numbers", { node, id: "n" })).toEqual({ saved: 12_000, rejected: 0, rejections: [] });
  const ids = esRDD("numbers", { node, partitions: 3, context: sc }).keys().collect();
  expect([ids.length, new Set(ids).size]).toEqual([12_000, 12_000]);
  expect(esRDD("numbers", { node, query: { term: { n: 7 } }, context: sc }).collect()).toEqual([
    ["7", { n: 7, big: 2n ** 62n + 7n, text: 'é "7"\n' }],
  ]);
});

test("rejected documents are reported, and the others are saved", async () => {
  await fetch(`${node}/strict`, { method: "PUT", ...json(0, { mappings: { properties: { n: { type: "long" } } } }) });
  const rows = spark.createDataFrame([1, "many", 3].map((n, id) => ({ id, n: String(n) })));
  const error = errorOf(() => saveToEs(rows, "strict", { node, id: "id" }));
  expect(error.message).toMatch(/^1 of 3 documents for strict were rejected[^]*\n {2}1: document_parsing_exception/);
  expect(await countOf("strict")).toBe(2);
  const odd = sc.parallelize([{ id: "a", n: NaN }, { n: 1 }], 1);
  const { rejections } = saveToEs(odd, "strict", { node, id: "id", rejected: "return" });
  expect(rejections.map(({ reason }) => reason)).toEqual([
    expect.stringMatching(/NaN/),
    expect.stringMatching(/its id/),
  ]);
});

const streamTemplate = (name) =>
  fetch(`${node}/_index_template/${name}`, { method: "PUT", ...json(0, { index_patterns: [name], data_stream: {} }) });

test("a data stream takes documents, and an id that it has only for the same document", async () => {
  await streamTemplate("events");
  const events = (...notes) =>
    sc.parallelize(
      notes.map((note, id) => ({ "@timestamp": new Date(0), id, note })),
      1,
    );
  expect(saveToEs(events("a", "b"), "events", { node, ID: "id" }).saved).toBe(2);
  expect(saveToEs(events("a", "other", "c"), "events", { node, id: "id", rejected: "Return" })).toMatchObject({
    saved: 2,
    rejections: [{ id: "1", reason: expect.stringContaining("another document") }],
  });
  expect(await countOf("events")).toBe(3);
});

test("a data stream gets no document twice when an answer is lost", async () => {
  await streamTemplate("lossy");
  let bulks = 0;
  const proxy = await httpProxy(node, async ({ path }, forward) => {
    const answer = await forward();
    return path.includes("_bulk") && ++bulks === 2 ? null : answer;
  });
  const code = 'saveToEs(sc.range(0, 10, 1, 1).map((n) => ({ "@timestamp": n })), "lossy").saved';
  expect(await run(proxy, "-e", code)).toMatchObject({ stdout: "10\n", status: 0 });
  expect([bulks, await countOf("lossy")]).toEqual([3, 10]);
});

test("errors speak of saveToEs, and cut no number", () => {
  expect(errorOf(() => saveToEs(sc.parallelize([1], 1), "a", { node })).message).toMatch(/ in saveToEs /);
  const long = sc.parallelize([{ text: "x".repeat(80), n: 123456789012 }], 1);
  expect(errorOf(() => saveToEs(long, "a", { node, id: "absent" })).message).toContain('"n":…: its id');
});

test("a missing index is named", () => {
  expect(errorOf(() => esRDD("absent", { node, context: sc }).count()).message).toContain("no such index [absent]");
});

test("a busy server and lost answers cost no document, and repeat none", async () => {
  let bulks = 0;
  const proxy = await httpProxy(node, async ({ path, body }, forward) => {
    const turn = path.includes("_bulk") ? bulks++ : -1;
    const error = { type: "es_rejected_execution_exception", reason: "the queue is full" };
    const items = Array(body.toString().trim().split("\n").length >> 1).fill({ index: { status: 429, error } });
    if (turn === 0) return json(429, { error });
    if (turn === 2) return json(200, { errors: true, items });
    const answer = await forward();
    return turn === 4 ? null : answer;
  });
  expect(await run(proxy, "-e", saving("busy", 5))).toMatchObject({ stdout: "1000\n", status: 0 });
  expect([bulks, await countOf("busy")]).toEqual([13, 1000]);
});

test("a server that goes away mid-write is an error without the password", async () => {
  let bulks = 0;
  const proxy = await httpProxy(node, (_, forward) => (bulks++ < 3 ? forward() : null));
  const { status, stderr } = await run(proxy.replace("//", "//ada:s3cret@"), "-e", saving("gone", 1));
  expect(status).toBe(1);
  expect(stderr).toMatch(/Elasticsearch at http:\/\/127\.0\.0\.1:\d+: .*tried 2 times/);
  expect(stderr).not.toContain("s3cret");
});

test("the sample indexes the log and searches it", async () => {
  const { stdout, stderr } = await run(node, "samples/elasticsearch.ts");
  const narrow = sc.textFile("samples/small.txt").filter((line) => /,"?1?\d\dx\d+"?,/.test(line));
  expect(stdout, stderr).toBe(`99 saved\n${narrow.count()} are narrower than 200\n`);
});
