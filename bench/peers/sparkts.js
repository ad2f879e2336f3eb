// The jobs as they would be typed into sparkts-shell, which runs this file.
/* global sc, spark, sql, parseCsvLine */
import { readFileSync } from "node:fs";
import { serve } from "./serve.js";

const add = (a, b) => a + b;
const top = (counts) => counts.takeOrdered(3, ([key, n]) => [-n, key]);
const requests = (path) =>
  sc
    .textFile(path)
    .filter((line) => !line.startsWith("Timestamp"))
    .map(parseCsvLine);

await serve({
  tiny: () =>
    sc
      .range(0, 100)
      .map((n) => [n % 10, n])
      .reduceByKey(add)
      .collect().length,
  filter: (path) =>
    sc
      .textFile(path)
      .filter((line) => line.includes("qu"))
      .count(),
  words: (path) =>
    top(
      sc
        .textFile(path)
        .flatMap((line) => line.split(" "))
        .map((word) => [word, 1])
        .reduceByKey(add),
    ),
  log: (path) =>
    top(
      requests(path)
        .map((row) => [row[13], 1])
        .reduceByKey(add),
    ),
  sort: (path) =>
    sc
      .textFile(path)
      .sortBy((line) => line)
      .map((line) => line.length)
      .reduce(add),
  join(size) {
    const left = sc.range(0, Number(size)).map((n) => [n, n % 7]);
    const right = sc.range(0, Number(size) / 2).map((n) => [n * 2, n % 5]);
    return left
      .join(right)
      .map(([, [a, b]]) => a * b)
      .reduce(add);
  },
  pagerank(path) {
    const links = sc
      .textFile(path)
      .map((line) => line.split(" ").map(Number))
      .groupByKey()
      .cache();
    let ranks = links.mapValues(() => 1);
    for (let i = 0; i < 5; i++)
      ranks = links
        .join(ranks)
        .flatMap(([, [targets, rank]]) => targets.map((target) => [target, rank / targets.length]))
        .reduceByKey(add)
        .mapValues((sum) => 0.15 + 0.85 * sum);
    const best = top(ranks).map(([page, rank]) => [page, Math.round(rank)]);
    links.unpersist();
    return best;
  },
  group: (path) =>
    top(
      requests(path)
        .map((row) => [row[13], { machine: row[2], duration: Number(row[6]), url: row[12] }])
        .groupByKey()
        .mapValues((all) => all.reduce((sum, request) => sum + request.duration, 0)),
    ),
  sql(path) {
    requests(path)
      .map((row) => ({ machine: row[2], duration: Number(row[6]), size: row[13] }))
      .toDF()
      .createOrReplaceTempView("log");
    return sql("select size, sum(duration) total from log group by size order by total desc, size limit 3")
      .collect()
      .map(Object.values);
  },
  tpch(path) {
    const { tables, statements } = JSON.parse(readFileSync(path, "utf8"));
    for (const [name, file] of tables)
      if (!spark.catalog.tableExists(name)) spark.read.parquet(file).createTempView(name);
    return statements
      .map(([, text]) => [text, sql(text).collect().length])
      .flatMap(([text, rows]) => (/^\s*(select|with)/i.test(text) ? rows : []));
  },
});
