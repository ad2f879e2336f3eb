import { SparkError } from "sparkts";
import { describe, expect, test } from "vitest";
import { parseExpression } from "../../dist/dialect/syntax/expressions.js";
import { parseStatement } from "../../dist/dialect/syntax/statements.js";
import { parseTypeOrSchema } from "../../dist/dialect/syntax/types.js";
import { DAY_TIME, DOUBLE, INT, STRING, typeSql, YEAR_MONTH } from "../../dist/plan/sql/types.js";
import { formatDatetime, parseDatetime } from "../../dist/values/date-patterns.js";
import { intervalText, parseInterval, parseUnits } from "../../dist/values/intervals.js";
import { javaRegex } from "../../dist/values/java-regex.js";
import { jsonAtPath } from "../../dist/values/json-tree.js";
import { formatNumber, formatString, toChar, toNumber } from "../../dist/values/number-formats.js";
import { toText, tryFromText } from "../../dist/values/text.js";
import { zoneOf } from "../../dist/values/zones.js";
import { STATEMENTS } from "../spark/queries.js";
import { chooser } from "../support/choices.js";
import { errorOf, session } from "../support/contexts.js";
import { runs } from "../support/generators.js";
import { mutated } from "../support/mutations.js";

const spark = session();
const { numRuns: RUNS, seed: SEED } = runs(1500);
/** For cases that run a query. */
const QUERY_RUNS = Math.ceil(RUNS / 25);
const TIMEOUT = 120_000 + RUNS * 50;

/** Our errors are SparkErrors that name a condition, and don't pass on the words of DuckDB or of JavaScript. */
const isOurs = (error) =>
  error instanceof SparkError &&
  !/DuckDB says|Cannot read prop|is not a function|is not iterable|call stack|Invalid (string|array) length/.test(
    error.message,
  );

/** `check` may throw our own errors, and nothing else. */
function survives(samples, words, check, count = RUNS) {
  const faults = [];
  let accepted = 0;
  for (let run = 0; run < count; run++) {
    const choose = chooser(SEED, run);
    const text = mutated(choose, samples, words);
    try {
      check(text, choose);
      accepted++;
    } catch (error) {
      if (!isOurs(error)) faults.push({ text, error: error.message });
    }
  }
  expect(faults.sort((a, b) => a.text.length - b.text.length).slice(0, 10)).toEqual([]);
  expect(accepted).toBeGreaterThan(0);
}

const statementsOf = (...files) => STATEMENTS.filter(({ file }) => files.includes(file)).map(({ query }) => query);
const SQL_WORDS = "( ) , . * - null () [0] -> :: as not distinct over all 1.5 '' array() map() interval".split(" ");

describe("damaged text gives a result or our own error", { timeout: TIMEOUT }, () => {
  test("SQL statements", () => {
    const statements = STATEMENTS.map(({ query }) => query);
    survives(statements, SQL_WORDS, (text) => parseStatement(text, []));
  });

  test("SQL queries, as far as DuckDB's plan", () => {
    for (const statement of statementsOf("setup.sql")) spark.sql(statement);
    const queries = statementsOf("clauses.sql", "values.sql").filter((query) => /^(select|with)/.test(query));
    const plan = (text) => parseStatement(text, []).kind === "query" && spark.sql(text).limit(0).collect();
    survives(queries, SQL_WORDS, plan, QUERY_RUNS * 5);
  });

  test("schemas, which read back from their own text", () => {
    const schemas = [
      "id INT NOT NULL, `a b` STRING COMMENT 'x', d decimal(10, 2)",
      "struct<a: array<map<string, timestamp_ntz>>, `b``c`: varchar(3), e: struct<>>",
      "span interval day to second, age: interval year",
    ];
    survives(schemas, "< > , : ( ) array map struct int void interval 38 39".split(" "), (text) => {
      const written = typeSql(parseTypeOrSchema(text));
      expect(() => expect(typeSql(parseTypeOrSchema(written))).toBe(written)).not.toThrow();
    });
  });

  const PATTERNS = [
    "yyyy-MM-dd'T'HH:mm:ss.SSSXXX",
    "d/M/yy h:mm a",
    "yyyy[-MM[-dd]] G VV",
    "MMMM DDD kk O Z",
    "EEE QQQ z",
  ];
  const LETTERS = [..."GyDMLdQEFahKkHmsSVzOXxZYuw[]'#{", "yyyy", "MMM", "SSSSSSSSS", "''"];

  test("date patterns, and the text that they read", () => {
    survives(PATTERNS, LETTERS, (pattern, choose) => {
      const zone = choose.pick(["UTC", "America/Los_Angeles"]);
      const text = formatDatetime(choose.pick([0n, 1636273800123456n, -(10n ** 17n), 2n ** 63n - 1n]), pattern, zone);
      for (const given of [text, mutated(choose, [text])]) {
        const micros = parseDatetime(given, pattern, zoneOf(zone));
        if (micros !== null) expect(BigInt.asIntN(64, micros)).toBe(micros);
      }
    });
  });

  test("date patterns, alike in DuckDB and in JavaScript", () => {
    const format = (pattern) => `date_format(timestamp'2021-11-07 01:02:03.456', ${pattern})`;
    const check = (pattern) => {
      const [row] = spark
        .sql(
          `select ${format(":pattern")} a, ${format("p")} b, try_to_timestamp(a, :pattern) c, try_to_timestamp(a, p) d
           from values (:pattern) t(p)`,
          { pattern },
        )
        .collect();
      expect([row.a, row.c]).toEqual([row.b, row.d]);
    };
    survives(["yyyy-MM-dd HH:mm:ss.SSS", "d MMM yyyy Z", "yyyyMd"], LETTERS, check, QUERY_RUNS);
  });

  test("values that are cast from text, which read back from their own text", () => {
    const values = [
      "-12",
      "1.50e3",
      "0x1.8p1",
      "2021-11-07 01:30:00.5 America/Los_Angeles",
      "+12021-03-14T02:30:00+05:30",
    ];
    const types = ["bigint", "float", "decimal(10,2)", "date", "timestamp", "timestamp_ntz"].map(parseTypeOrSchema);
    survives(values, [..."-+.:eTZ 9", "UTC", "294247"], (text) => {
      for (const type of types) {
        const value = tryFromText(text, type, "UTC");
        if (value !== null) expect(tryFromText(toText(value, type, "UTC"), type, "UTC")).toBe(value);
      }
    });
  });

  test("intervals, which read back from their own text", () => {
    const intervals = [
      "1 day -2 hours 3.5 seconds",
      "interval '1-2' year to month",
      "-1 02:03:04.5",
      "2 years 1 month",
    ];
    survives(intervals, [..."-+.: '", "weeks", "1e9", "to"], (text) => {
      for (const interval of [parseInterval(text, DAY_TIME), parseInterval(text, YEAR_MONTH), parseUnits(text)])
        if (interval)
          expect(parseInterval(intervalText(interval.amount, interval.type), interval.type)).toEqual(interval);
    });
  });

  test("number formats", () => {
    const numbers = [0, -1234.5, 1e300, 5e-324, NaN];
    survives(["#,##0.00#", "$0.0%"], [..."#0,.%E;"], (pattern, choose) => formatNumber(choose.pick(numbers), pattern));
    survives(["S$9,999.00", "000D9PR", "99MI"], [..."90,.GDS$"], (picture) =>
      toNumber(toChar("-12.5", picture), picture),
    );
    survives(["%05d|%,.2f|%-8s", "%2$e %1$#x %3$.1S%n"], [..."%$.-0(dfes"], (format, choose) =>
      formatString(format, [7, choose.pick(numbers), "text"], [INT, DOUBLE, STRING]),
    );
  });

  const REGEXES = [
    String.raw`^(?i)(\w+)\s*[a-c&&[^b]]{1,2}?$`,
    String.raw`(?<n>a|\x{62})+\k<n>\Q.\E\b`,
    String.raw`(\p{L}{2}){3}|[^\d,]*.`,
  ];
  const REGEX_WORDS = [
    ..."()[]{}|*+?^$.-",
    "(?:",
    "(?=",
    "(?s)",
    "(?m)",
    "(?x)",
    "\\1",
    "\\R",
    "\\W",
    "{40}",
    "FFFFFF",
  ];

  test("regular expressions", () =>
    survives(REGEXES, REGEX_WORDS, (pattern) => "ab, Cé".match(javaRegex(pattern).regExp)));

  test("regular expressions, alike in DuckDB and in JavaScript", () => {
    const uses = (pattern) =>
      `struct(s rlike ${pattern}, regexp_extract(s, ${pattern}, 0), regexp_replace(s, ${pattern}, '-'), split(s, ${pattern}))`;
    const query = `select ${uses(":pattern")} a, ${uses("p")} b from values (:pattern) t(p), values ('ab a'), ('Cé,1\\n'), ('') u(s)`;
    const check = (pattern) => {
      javaRegex(pattern);
      const run = () => spark.sql(query, { pattern }).collect();
      expect(() => run().forEach(({ a, b }) => expect(a).toEqual(b))).not.toThrow();
    };
    survives(REGEXES, REGEX_WORDS, check, QUERY_RUNS);
  });

  test("JSON and its paths", () => {
    const json = `{"a": [{"b": 1.5e3}, [null, "\\u00e9"]], 'c d': -0}`;
    survives(["$.a[0].b", "$['c d']", "$.a[*][*]"], [..."$.[]*'"], (path, choose) =>
      [json, mutated(choose, [json], [..."{}[],:"])].map((text) => jsonAtPath(text, path)),
    );
  });
});

describe("size", () => {
  const NESTINGS = {
    brackets: (n) => `select ${"(".repeat(n)}1${")".repeat(n)}`,
    calls: (n) => `select ${"abs(".repeat(n)}1${")".repeat(n)}`,
    CASE: (n) => `select ${"case when true then ".repeat(n)}1${" end".repeat(n)}`,
    NOT: (n) => `select ${"not ".repeat(n)}true`,
    signs: (n) => `select ${"~ ".repeat(n)}1`,
    subscripts: (n) => `select ${"a[".repeat(n)}0${"]".repeat(n)}`,
    lambdas: (n) => `select ${"x -> ".repeat(n)}1`,
    types: (n) => `select null::${"array<".repeat(n)}int${">".repeat(n)}`,
    subqueries: (n) => `${"select (".repeat(n)}select 1${")".repeat(n)}`,
    tables: (n) => `${"select * from (".repeat(n)}select 1${")".repeat(n)}`,
    WITH: (n) => `${"with t as (select 1) ".repeat(n)}select 1`,
  };

  test.each(Object.entries(NESTINGS))("%s may be nested 200 deep, and no deeper", (_, nest) => {
    expect(parseStatement(nest(200), []).kind).toBe("query");
    for (const depth of [201, 10_000])
      expect(errorOf(() => parseStatement(nest(depth), [])).message).toMatch(/over 200 deep/);
  });

  test("a schema or a regular expression that is nested too deep is refused", () => {
    expect(() => parseTypeOrSchema("array<".repeat(10_000))).toThrow(/over 200 deep/);
    for (const bracket of "([") expect(() => javaRegex(bracket.repeat(10_000))).toThrow(/over 200 deep/);
  });

  test("a run of ORs makes a shallow tree, and a list may be longer than JavaScript's arguments", () => {
    const depthOf = ({ args }) => (args ? 1 + Math.max(...args.map(depthOf)) : 0);
    expect(depthOf(parseExpression(Array(4096).fill("a").join(" or ")))).toBe(12);
    expect(parseExpression(`a in (${Array(130_000).fill("b").join()})`).args).toHaveLength(130_001);
    expect(parseStatement(Array(5000).fill("select 1").join(" union all "), []).kind).toBe("query");
  });

  test("a width or a year that is too large to hold is refused", () => {
    expect(() => formatString("%99999999999d", [1], [INT])).toThrow(/over 100000 wide/);
    expect(parseDatetime("9999999", "y", null)).toBeNull();
  });

  test("a date pattern isn't tried in every way that its text could be divided", () => {
    expect(parseDatetime(`2020${"-01".repeat(30)}x`, `yyyy${"[-dd]".repeat(60)}`, null)).toBeNull();
    expect(parseDatetime("1970-01-02", "yyyy[-MM[-dd]][ HH]", null)).toBe(86_400_000_000n);
    expect(() => parseDatetime("1".repeat(90), "dM".repeat(30), null)).toThrow(/no fixed width/);
  });

  test("a CUBE with more sets than can be run is refused before they are listed", () => {
    expect(() => parseStatement(`select 1 from t group by cube(${Array(40).fill("a").join()})`, [])).toThrow(
      /65535 grouping sets/,
    );
  });
});
