// Copies the log to S3, counts it there, and saves the counts beside it.
// Run it with `sparkts-shell samples/s3.ts s3://bucket/folder`. It needs `npm install @aws-sdk/client-s3`.
const [folder] = args;

sc.textFile("samples/small.txt", 1).saveAsTextFile(`${folder}/log`);
console.log(`${sc.textFile(`${folder}/log/part-*`).count()} lines`);

read(`${folder}/log`).groupBy("Extract2").count().write.mode("overwrite").parquet(`${folder}/sizes`);
spark.read.parquet(`${folder}/sizes`).orderBy(F.desc("count")).show(3);
