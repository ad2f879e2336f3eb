// Word count as operations: small parts that are defined with no context, and combined like values.
import { SparkOperation, type RDD } from "sparkts";

/** Plain RDD logic, so it serves a batch job and a stream alike. */
export const countWords = (lines: RDD<string>) =>
  lines
    .flatMap((line) => line.toLowerCase().match(/[\p{L}\p{N}']+/gu))
    .map((word) => [word, 1])
    .reduceByKey((a, b) => a + b);

export const linesOf = (path: string) => SparkOperation.of((sc) => sc.textFile(path));

export const topWords = (n: number, lines = linesOf("samples/words/*.txt")) =>
  lines.map(countWords).map((counts) => counts.takeOrdered(n, ([word, count]) => [-count, word]));
