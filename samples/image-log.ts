// Which sizes and formats of image does a shop serve most?
// Run it with `sparkts-shell samples/image-log.ts [LOG]`, or paste it into the shell, whole or a step at a time.

// 1. The log: CSV, with a header.
const lines = sc.textFile(args[0] ?? "samples/small.txt");

// 2. Its rows. Only the first partition has the header.
const rows = lines.map(parseCsvLine).mapPartitionsWithIndex((i, it) => (i === 0 ? it.drop(1) : it));

// 3. Fields 12 to 15, taken apart.
function toEntry([url, size, pool, client]: string[]) {
  // Some URLs end in a query string.
  const [, base, extension] = /^([^?]*)\.(\w+)(?:\?.*)?$/.exec(url)!;

  // 500x375
  const [, width, height] = /^(\d+)x(\d+)$/.exec(size)!;

  // ShopPhone/3.6.0
  const [, clientType, clientVersion] = /^([^/]*)\/(.*)$/.exec(client)!;

  return {
    base,
    extension: extension.toLowerCase(),
    width: Number(width),
    height: Number(height),
    pool,
    clientType,
    clientVersion,
  };
}
const entries = rows.map((row) => toEntry(row.slice(12, 16)));

// 4. Count by size and format, in two ways. groupByKey moves every pair; reduceByKey adds up first, and moves little.
const keyed = entries.map((entry) => [`${entry.width}x${entry.height}.${entry.extension}`, 1]);
const grouped = keyed.groupByKey().mapValues((v) => v.length);
const reduced = keyed.reduceByKey((a, b) => a + b);

for (const counts of [grouped, reduced]) {
  counts
    .sortBy(([key, freq]) => [-freq, key])
    .map(([key, freq]) => ({ key, freq }))
    .show();
}
