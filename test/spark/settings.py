"""Prints, as JSON, Spark's version and the default of every spark.sql key that it knows, internal and removed ones too."""
import json, os, sys

os.environ.update(SPARK_LOCAL_IP="127.0.0.1", PYSPARK_PYTHON=sys.executable)

from pyspark.sql import SparkSession

# These defaults say where Spark runs, not how it behaves.
LOCAL = ["spark.sql.session.timeZone", "spark.sql.warehouse.dir", "spark.sql.maven.additionalRemoteRepositories"]

spark = (
    SparkSession.builder.master("local[1]")
    .config("spark.ui.enabled", "false")
    .config("spark.driver.extraJavaOptions", "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC")
    .getOrCreate()
)
jvm = spark._jvm


def scala_object(name):
    return jvm.java.lang.Class.forName(name + "$").getField("MODULE$").get(None)


# An object registers its keys when it is first used.
scala_object("org.apache.spark.sql.hive.HiveUtils")
scala_object("org.apache.spark.sql.connect.config.Connect")
conf = scala_object("org.apache.spark.sql.internal.SQLConf")

defaults = {}
removed = conf.removedSQLConfigs().values().iterator()
while removed.hasNext():
    entry = removed.next()
    defaults[entry.key()] = entry.defaultValue()
for entry in conf.getConfigEntries().toArray():
    text = entry.defaultValueString()
    for key in [entry.key(), *filter(None, entry.alternatives().mkString(",").split(","))]:
        defaults[key] = None if text == "<undefined>" or key in LOCAL else text


def resolved(text):
    if text and text.startswith("<value of "):
        return resolved(defaults.get(text[len("<value of ") : -1]))
    return text


keys = sorted(key for key in defaults if key.startswith("spark.sql."))
print(json.dumps({"version": spark.version, "defaults": {key: resolved(defaults[key]) for key in keys}}))
