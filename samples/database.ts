// Saves the log's counts to a database, and reads them back.
// Run it with `DATABASE_URL=postgresql://user:password@host/database sparkts-shell samples/database.ts`. It needs `npm install pg`.
import pg from "pg";

const url = process.env.DATABASE_URL!;
const sizes = sc
  .textFile("samples/small.txt")
  .map(parseCsvLine)
  .filter((row) => row[0] !== "Timestamp")
  .map((row) => [row[13], 1])
  .reduceByKey((a, b) => a + b);

// The plugin writes all the rows or none.
sizes.toDF("size", "n").write.mode("overwrite").jdbc(url, "sparkts_sizes");
spark.read.jdbc(url, "sparkts_sizes").orderBy(F.desc("n")).show(3);

// The same by hand, with a connection for each partition. A task may run twice, so it clears its own rows first.
sizes.foreachPartition(async (records) => {
  const client = new pg.Client(url);
  await client.connect();
  try {
    await client.query("BEGIN");
    for (const [size, n] of records) {
      await client.query("DELETE FROM sparkts_sizes WHERE size = $1", [size]);
      await client.query("INSERT INTO sparkts_sizes VALUES ($1, $2)", [size, n]);
    }
    await client.query("COMMIT");
  } finally {
    await client.end();
  }
});
console.log(`${spark.read.jdbc(url, "sparkts_sizes").count()} sizes`);
