"""The jobs in PySpark. With the argument "sail", the same SQL goes to a Sail server instead."""
import csv, json, os, re, socket, sys, time
from operator import add

from pyspark.sql import SparkSession

if sys.argv[1:] == ["sail"]:
    from pysail.spark import SparkConnectServer

    server = SparkConnectServer(ip="127.0.0.1")
    server.start()
    spark = SparkSession.builder.remote("sc://127.0.0.1:%d" % server.listening_address[1]).getOrCreate()
else:
    spark = SparkSession.builder.getOrCreate()
    sc = spark.sparkContext
    sc.setLogLevel("ERROR")
    parts = sc.defaultParallelism * 2

known = set()


def top(counts):
    return counts.takeOrdered(3, lambda pair: (-pair[1], pair[0]))


def requests(path):
    return sc.textFile(path).filter(lambda line: not line.startswith("Timestamp")).mapPartitions(csv.reader)


def join(size):
    left = sc.range(0, int(size)).map(lambda n: (n, n % 7))
    right = sc.range(0, int(size) // 2).map(lambda n: (n * 2, n % 5))
    return left.join(right, parts).map(lambda pair: pair[1][0] * pair[1][1]).reduce(add)


def pagerank(path):
    links = sc.textFile(path).map(lambda line: tuple(map(int, line.split(" ")))).groupByKey(parts).mapValues(list).cache()
    ranks = links.mapValues(lambda _: 1.0)
    for _ in range(5):
        shares = links.join(ranks, parts).values().flatMap(lambda both: ((target, both[1] / len(both[0])) for target in both[0]))
        ranks = shares.reduceByKey(add, parts).mapValues(lambda total: 0.15 + 0.85 * total)
    best = [(page, round(rank)) for page, rank in top(ranks)]
    links.unpersist()
    return best


def group(path):
    pairs = requests(path).map(lambda row: (row[13], {"machine": row[2], "duration": int(row[6]), "url": row[12]}))
    return top(pairs.groupByKey(parts).mapValues(lambda group: sum(request["duration"] for request in group)))


def sql(path):
    requests(path).map(lambda row: (row[2], int(row[6]), row[13])).toDF(["machine", "duration", "size"]).createOrReplaceTempView("log")
    return spark.sql("select size, sum(duration) total from log group by size order by total desc, size limit 3").collect()


def tpch(path):
    given = json.load(open(path))
    for name, file in given["tables"]:
        if name not in known:
            spark.read.parquet(file).createTempView(name)
            known.add(name)
    counts = [(text, len(spark.sql(text).collect())) for _, text in given["statements"]]
    return [rows for text, rows in counts if re.match(r"\s*(select|with)", text, re.I)]


JOBS = {
    "tiny": lambda _: len(sc.range(0, 100).map(lambda n: (n % 10, n)).reduceByKey(add).collect()),
    "filter": lambda path: sc.textFile(path).filter(lambda line: "qu" in line).count(),
    "words": lambda path: top(sc.textFile(path).flatMap(lambda line: line.split(" ")).map(lambda word: (word, 1)).reduceByKey(add, parts)),
    "log": lambda path: top(requests(path).map(lambda row: (row[13], 1)).reduceByKey(add, parts)),
    "sort": lambda path: sc.textFile(path).sortBy(lambda line: line, numPartitions=parts).map(len).reduce(add),
    **{job.__name__: job for job in (join, pagerank, group, sql, tpch)},
}


def flat(value):
    return " ".join(map(flat, value)) if isinstance(value, (list, tuple)) else str(value)


connection = socket.create_connection(("127.0.0.1", int(os.environ["BENCH_PORT"])))
for line in connection.makefile():
    job, given = line.rstrip("\n").split("\t")
    start = time.perf_counter()
    answer = JOBS[job](given)
    connection.sendall(f"{time.perf_counter() - start}\t{flat(answer)}\n".encode())
os._exit(0)
