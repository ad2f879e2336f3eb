// Running word totals: `sparkts-shell samples/streaming.ts [PORT]`.
// With a port, it reads the lines of a server such as `nc -lk 9999` until Ctrl-C. Without one, it reads a short queue.
import { countWords } from "./operations/words.js";

const ssc = new StreamingContext(sc, args[0] ? 2000 : 200);
const lines = args[0]
  ? ssc.socketTextStream("localhost", Number(args[0]))
  : ssc.queueStream(["to be or not to be", "to see or not to see"].map((line) => sc.parallelize([line])));

lines
  .transform(countWords)
  .updateStateByKey((counts, total: number | null) => counts.reduce((a, b) => a + b, total ?? 0))
  .transform((totals) => totals.sortBy(([word, total]) => [-total, word]))
  .print(5);

ssc.start();
// Stopping is graceful: all that is queued goes through first.
await (args[0] ? ssc.awaitTermination() : ssc.stop());
