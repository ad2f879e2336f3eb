// The most common words in some files: `sparkts-shell samples/word-count.ts ["logs/*.txt"]`.
const counts = sc
  .textFile(args[0] ?? "samples/words/*.txt")
  .flatMap((line) => line.toLowerCase().match(/[\p{L}\p{N}']+/gu))
  .map((word) => [word, 1])
  .reduceByKey((a, b) => a + b);

counts.takeOrdered(10, ([word, count]) => [-count, word]);
