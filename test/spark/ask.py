"""Answers queries with real Spark: a JSON string on each input line, a JSON answer on each output line.

An answer is {"columns": [[name, type], ...], "rows": [[value, ...], ...]}, or {"error": condition}. Values are written
as test/spark/answers.js expects them. An object in place of a query asks for the functions' documentation.
"""
import datetime, decimal, json, os, re, sys, time

os.environ.update(SPARK_LOCAL_IP="127.0.0.1", TZ="UTC", PYSPARK_PYTHON=sys.executable)
time.tzset()

from pyspark.sql import SparkSession, types as T

AS_TEXT = ("YearMonthIntervalType", "DayTimeIntervalType", "CalendarIntervalType", "TimeType", "VariantType")


def start():
    spark = (
        SparkSession.builder.master("local[2]")
        .config("spark.ui.enabled", "false")
        .config("spark.ui.showConsoleProgress", "false")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.driver.memory", "3g")
        .config("spark.sql.shuffle.partitions", "2")
        .config("spark.sql.session.timeZone", "UTC")
        .config("spark.sql.catalogImplementation", "in-memory")
        .getOrCreate()
    )
    spark.sparkContext.setLogLevel("OFF")
    import logging

    logging.disable(logging.CRITICAL)
    return spark


def fetchable(kind):
    """Python can't fetch some types, and sparkts gives those as their text."""
    if type(kind).__name__ in AS_TEXT:
        return T.StringType()
    if isinstance(kind, T.ArrayType):
        return T.ArrayType(fetchable(kind.elementType))
    if isinstance(kind, T.MapType):
        return T.MapType(fetchable(kind.keyType), fetchable(kind.valueType))
    if isinstance(kind, T.StructType):
        return T.StructType([T.StructField(field.name, fetchable(field.dataType)) for field in kind])
    return kind


def plain(value):
    if value is None or isinstance(value, (bool, str)):
        return value
    if isinstance(value, int):
        return value if abs(value) < 2**53 else str(value)
    if isinstance(value, float):
        return value if value - value == 0 else json.dumps(value)
    if isinstance(value, decimal.Decimal):
        return format(value, "f")
    if isinstance(value, datetime.datetime):
        return value.isoformat(timespec="microseconds")
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, (bytes, bytearray)):
        return value.hex()
    if isinstance(value, dict):
        return [[plain(key), plain(item)] for key, item in value.items()]
    return [plain(item) for item in value] if isinstance(value, (list, tuple)) else str(value)


def answer_of(frame):
    fields = frame._jdf.schema().fields()
    columns = [[field.name(), field.dataType().catalogString()] for field in fields]
    if any(word in kind for _, kind in columns for word in ("interval", "time(", "variant")):
        frame = frame.toDF(*(f"c{i}" for i in range(len(columns))))
        frame = frame.select(*(frame[field.name].cast(fetchable(field.dataType)) for field in frame.schema))
    return {"columns": columns, "rows": plain(frame.collect())}


def describe_functions(spark):
    """Each function's name, group and description."""
    catalog = spark._jsparkSession.sessionState().catalog()
    for (name,) in spark.sql("show functions").collect():
        try:
            group = catalog.lookupFunctionInfo(spark._jvm.org.apache.spark.sql.catalyst.FunctionIdentifier(name)).getGroup()
        except Exception:
            continue  # Syntax such as CASE is listed, but is no function.
        yield name, group, "\n".join(row[0] for row in spark.sql(f"describe function extended `{name}`").collect())


def ask(spark, query):
    if isinstance(query, dict):
        return {"rows": list(describe_functions(spark))}
    try:
        return answer_of(spark.sql(query))
    except Exception as error:
        condition = getattr(error, "getCondition", lambda: None)()
        return {"error": condition or next(iter(re.findall(r"\[([A-Z_.]{6,})\]", str(error))), "ERROR")}


if __name__ == "__main__":
    session = start()
    for line in sys.stdin:
        print(json.dumps(ask(session, json.loads(line))), flush=True)
