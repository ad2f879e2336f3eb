// The jobs in Scala, for spark-shell.
import com.univocity.parsers.csv.{CsvParser, CsvParserSettings}
import org.apache.spark.rdd.RDD
import org.apache.spark.sql.SparkSession
import scala.jdk.CollectionConverters._

case class Request(machine: String, duration: Long, url: String)

object Jobs extends Serializable {
  def spark = SparkSession.active
  def sc = spark.sparkContext
  def parts = sc.defaultParallelism * 2
  def top(counts: RDD[(String, Long)]) =
    counts.takeOrdered(3)(Ordering.by(pair => (-pair._2, pair._1))).map(pair => s"${pair._1} ${pair._2}").mkString(" ")

  // The log has quoted commas, so it needs a real parser: the one that Spark itself uses.
  def requests(path: String) = sc.textFile(path).filter(!_.startsWith("Timestamp")).mapPartitions { lines =>
    val parser = new CsvParser(new CsvParserSettings)
    lines.map(line => parser.parseLine(line))
  }

  def run(job: String, input: String): Any = job match {
    case "tiny" => sc.range(0, 100).map(n => (n % 10, n)).reduceByKey(_ + _).collect().length
    case "filter" => sc.textFile(input).filter(_.contains("qu")).count()
    case "words" => top(sc.textFile(input).flatMap(_.split(" ")).map((_, 1L)).reduceByKey(_ + _, parts))
    case "log" => top(requests(input).map(row => (row(13), 1L)).reduceByKey(_ + _, parts))
    case "sort" => sc.textFile(input).sortBy(identity, numPartitions = parts).map(_.length.toLong).reduce(_ + _)
    case "join" =>
      val left = sc.range(0, input.toLong).map(n => (n, n % 7))
      val right = sc.range(0, input.toLong / 2).map(n => (n * 2, n % 5))
      left.join(right, parts).map { case (_, (a, b)) => a * b }.reduce(_ + _)
    case "pagerank" =>
      val links = sc.textFile(input).map(_.split(" ")).map(pair => (pair(0).toInt, pair(1).toInt)).groupByKey(parts).cache()
      var ranks = links.mapValues(_ => 1.0)
      for (_ <- 1 to 5)
        ranks = links.join(ranks).values
          .flatMap { case (targets, rank) => val share = rank / targets.size; targets.map((_, share)) }
          .reduceByKey(_ + _, parts).mapValues(0.15 + 0.85 * _)
      val best = ranks.takeOrdered(3)(Ordering.by(-_._2)).map(pair => s"${pair._1} ${pair._2.round}").mkString(" ")
      links.unpersist()
      best
    case "group" =>
      top(requests(input).map(row => (row(13), Request(row(2), row(6).toLong, row(12)))).groupByKey(parts).mapValues(_.map(_.duration).sum))
    case "sql" =>
      spark.createDataFrame(requests(input).map(row => (row(2), row(6).toLong, row(13)))).toDF("machine", "duration", "size").createOrReplaceTempView("log")
      spark.sql("select size, sum(duration) total from log group by size order by total desc, size limit 3").collect().map(_.mkString(" ")).mkString(" ")
    case "tpch" =>
      val root = new com.fasterxml.jackson.databind.ObjectMapper().readTree(new java.io.File(input))
      for (table <- root.get("tables").asScala if !spark.catalog.tableExists(table.get(0).asText))
        spark.read.parquet(table.get(1).asText).createTempView(table.get(0).asText)
      val counts = root.get("statements").asScala.toList.map(_.get(1).asText).map(text => (text, spark.sql(text).collect().length))
      counts.filter(_._1.matches("(?is)\\s*(select|with).*")).map(_._2).mkString(" ")
  }

  def serve(): Unit = {
    val socket = new java.net.Socket("127.0.0.1", sys.env("BENCH_PORT").toInt)
    val out = new java.io.PrintWriter(socket.getOutputStream, true)
    for (line <- scala.io.Source.fromInputStream(socket.getInputStream).getLines()) {
      val Array(job, input) = line.split("\t", -1)
      val start = System.nanoTime
      val answer = run(job, input)
      out.println(s"${(System.nanoTime - start) / 1e9}\t$answer")
    }
  }
}

try Jobs.serve() catch { case error: Throwable => error.printStackTrace() } finally System.exit(0)
