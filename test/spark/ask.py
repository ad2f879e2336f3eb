"""Answers queries with real Spark: a JSON string on each input line, a JSON answer on each output line.

An answer is {"columns": [[name, type], ...], "rows": [[value, ...], ...]}, or {"error": condition}. Values are written
as test/spark/answers.js expects them. In place of a query, {"program": code} runs Python that leaves a DataFrame in
`df`, and any other object asks for the functions' documentation.
"""
import datetime, decimal, json, os, re, sys, tempfile, time

os.environ.update(SPARK_LOCAL_IP="127.0.0.1", TZ="UTC", PYSPARK_PYTHON=sys.executable)
time.tzset()

from pyspark.sql import SparkSession, Window, functions as F, types as T

AS_TEXT = ("YearMonthIntervalType", "DayTimeIntervalType", "CalendarIntervalType", "TimeType", "VariantType")
DAYS_PER_CYCLE = 146097  # The calendar repeats after 400 years.
MICROS_PER_DAY = 86400 * 10**6


def date_text(days):
    """As JavaScript writes a date. Python's own dates end at the years 1 and 9999."""
    cycles, rest = divmod(days, DAYS_PER_CYCLE)
    date = datetime.date(1970, 1, 1) + datetime.timedelta(days=rest)
    year = date.year + 400 * cycles
    return (f"{year:04}" if 0 <= year <= 9999 else f"{year:+07}") + date.strftime("-%m-%d")


def timestamp_text(micros):
    days, rest = divmod(micros, MICROS_PER_DAY)
    return date_text(days) + (datetime.datetime.min + datetime.timedelta(microseconds=rest)).strftime("T%H:%M:%S.%f")


T.DateType.fromInternal = lambda _, days: None if days is None else date_text(days)
T.TimestampType.fromInternal = lambda _, micros: None if micros is None else timestamp_text(micros)
T.TimestampNTZType.fromInternal = T.TimestampType.fromInternal


def start():
    spark = (
        SparkSession.builder.master("local[2]")
        .config("spark.ui.enabled", "false")
        .config("spark.ui.showConsoleProgress", "false")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.driver.memory", "3g")
        .config("spark.driver.extraJavaOptions", "-XX:TieredStopAtLevel=1 -XX:ReservedCodeCacheSize=256m -XX:+UseSerialGC")
        .config("spark.sql.shuffle.partitions", "2")
        .config("spark.sql.session.timeZone", "UTC")
        .config("spark.sql.catalogImplementation", "in-memory")
        .config("spark.python.sql.dataFrameDebugging.enabled", "false")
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


def run_program(spark, code):
    # Programs have a few rows each, so compiling and planning again would take most of the time.
    spark.conf.set("spark.sql.codegen.wholeStage", "false")
    spark.conf.set("spark.sql.codegen.factoryMode", "NO_CODEGEN")
    spark.conf.set("spark.sql.adaptive.enabled", "false")
    with tempfile.TemporaryDirectory() as folder:
        names = {"spark": spark, "F": F, "Window": Window, "folder": folder}
        try:
            exec(code, names)
            return answer_of(names["df"])
        finally:
            spark.catalog.clearCache()


def ask(spark, query):
    if isinstance(query, dict) and "program" not in query:
        return {"rows": list(describe_functions(spark))}
    try:
        return run_program(spark, query["program"]) if isinstance(query, dict) else answer_of(spark.sql(query))
    except Exception as error:
        if "NoSuchElementException: key not found" in str(error):
            return {"error": "INTERNAL_ERROR"}  # Its optimizer has lost a column.
        condition = getattr(error, "getCondition", lambda: None)()
        return {"error": condition or next(iter(re.findall(r"\[([A-Z_.]{6,})\]", str(error))), "ERROR")}


if __name__ == "__main__":
    session = start()
    for line in sys.stdin:
        print(json.dumps(ask(session, json.loads(line))), flush=True)
