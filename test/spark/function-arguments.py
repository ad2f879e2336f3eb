"""Prints, for each of PySpark's functions, where a string names a column and where None leaves an argument out."""
import inspect, json, os, re, sys

os.environ.update(SPARK_LOCAL_IP="127.0.0.1", PYSPARK_PYTHON=sys.executable)

from pyspark.sql import SparkSession
from pyspark.sql.functions import builtin

spark = (
    SparkSession.builder.master("local[1]")
    .config("spark.ui.enabled", "false")
    .config("spark.driver.extraJavaOptions", "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC")
    .getOrCreate()
)


def filler(parameter):
    annotation = str(parameter.annotation)
    if "Column" in annotation:
        return builtin.col("other")
    return "other" if "str" in annotation else 1


def is_column(function, parameters, position):
    count = max(position + 1, sum(parameter.default is parameter.empty for parameter in parameters))
    given = ["probe" if i == position else filler(parameter) for i, parameter in enumerate(parameters[:count])]
    try:
        tree = function(*given)._jc.node().toString()
    except Exception:
        return False
    return re.search(r"UnresolvedAttribute\(\w+\(probe\)", tree) is not None


def is_optional(parameter):
    return parameter.default is None or str(parameter.annotation).startswith("typing.Optional")


lines = []
for name, function in inspect.getmembers(builtin, inspect.isfunction):
    if name.startswith("_") or function.__module__ != builtin.__name__:
        continue
    parameters = list(inspect.signature(function).parameters.values())
    found = {
        "columns": [i for i in range(len(parameters)) if is_column(function, parameters, i)],
        "optional": [i for i, parameter in enumerate(parameters) if is_optional(parameter)],
    }
    lines.append(f"  {json.dumps(name)}: {json.dumps(found)}")
print("{\n" + ",\n".join(lines) + "\n}")
