// The log analysis of image-log.ts, continued in SQL: callbacks clean the data, and queries explore it.
// Run it with `sparkts-shell samples/image-log-sql.ts [LOG]`, or paste it into the shell.

class LogEntry {
  readonly key: string;

  constructor(
    readonly base: string,
    readonly extension: string,
    readonly width: number,
    readonly height: number,
    readonly client: string,
  ) {
    this.key = `${width}x${height}.${extension}`;
  }
}

const log = sc
  .textFile(args[0] ?? "samples/small.txt")
  .map(parseCsvLine)
  .mapPartitionsWithIndex((i, it) => (i === 0 ? it.drop(1) : it))
  .map((row) => {
    const [, base, extension] = /^([^?]*)\.(\w+)(?:\?.*)?$/.exec(row[12])!;
    const [width, height] = row[13].split("x").map(Number);
    return new LogEntry(base, extension.toLowerCase(), width, height, row[15]);
  });

// The callbacks above run once, at the first query. Later queries reuse their rows.
log.toDF().createOrReplaceTempView("log");

sqlContext.sql("select * from log where width < 200 order by width desc").show();
sqlContext.sql("select key, count(*) as freq from log group by key order by freq desc, key").show();
