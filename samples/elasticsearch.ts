// Indexes the log's requests, and searches them.
// Run it with `ELASTICSEARCH_URL=http://localhost:9200 sparkts-shell samples/elasticsearch.ts`. It needs `npm install @elastic/elasticsearch@8`.
const requests = sc
  .textFile("samples/small.txt")
  .map(parseCsvLine)
  .zipWithIndex()
  .filter(([, line]) => line > 0)
  .map(([row, line]) => ({ line, url: row[12], width: parseInt(row[13]) }));

console.log(`${saveToEs(requests, "sparkts-requests", { id: "line" }).saved} saved`);
console.log(`${esRDD("sparkts-requests", { query: "width:<200" }).count()} are narrower than 200`);
