// The steps of a program. Each turns `df` into the next `df`, in JavaScript and as its twin in PySpark.
// A step is { js, py, items }. `items` are SQL expressions that can be made simpler, and the code is made from their text.
import { filled, someExpression } from "./expressions.js";
import { AGGREGATES, GROUP_AGGREGATES, INEXACT, INEXACT_AGGREGATES, KINDS } from "./templates.js";
import { backquoted, edgesOf } from "./values.js";

const text = JSON.stringify;
const list = (names) => names.map((name) => text(name)).join(", ");
const twins = (js, py) => ({ js: () => js, py: () => py, items: [] });
const alike = (code, items = []) => ({ js: code, py: code, items });
const plain = (code) => alike(() => code);
const query = (make, items) => alike((sql) => `viaSql(df, ${text(make(sql))})`, items);

/**
 * KNOWN FAULT: rows reach a callback as JSON, so without a schema a value that it passes on keeps its SQL type only if
 * that is the type inferred for it. Every other step with a callback gives a schema.
 */
const KEEPS_ITS_TYPE = /^(bigint|string|boolean|timestamp|binary)$/;

/** Each takes what `stepFor` offers, and gives null if the columns don't suit it. */
const TRANSFORMS = {
  selectExpr: ({ expressions, named }) => alike((sql) => `df.selectExpr("*", ${list(named(sql))})`, expressions()),
  select: ({ expressions, named }) => query((sql) => `select *, ${named(sql).join(", ")} from t`, expressions()),
  withColumn: ({ expression, fresh }) =>
    alike(([sql]) => `df.withColumn("${fresh}", F.expr(${text(sql)}))`, [expression()]),
  where: ({ expression }) => alike(([sql]) => `df.where(${text(`(${sql}) is not false`)})`, [expression("boolean")]),
  columnMethod({ choose, column, fresh }) {
    const [kind, js, py] = choose.pick([
      ["number", "A.plus(B)", "A + B"],
      ["number", "A.divide(2.5)", "A / 2.5"],
      ["number", "A.mod(3)", "A % 3"],
      ["number", "A.between(-1, B)", "A.between(-1, B)"],
      ["number", "A.isin(0, 1, 2.5)", "A.isin(0, 1, 2.5)"],
      ["number", "F.when(A.gt(0), B).otherwise(0.5)", "F.when(A > 0, B).otherwise(0.5)"],
      ["string", "A.substr(-2, 3)", "A.substr(-2, 3)"],
      ["string", "A.startsWith(B)", "A.startswith(B)"],
      ["time", 'A.geq("2020-02-29")', 'A >= "2020-02-29"'],
      ["time", "A.eqNullSafe(B)", "A.eqNullSafe(B)"],
      ["struct", 'A.withField("b", B).dropFields("a")', 'A.withField("b", B).dropFields("a")'],
    ]);
    const operands = { A: column(kind), B: column(kind) };
    const code = (form) =>
      `df.withColumn("${fresh}", ${form.replace(/\b[AB]\b/g, (mark) => `F.col(${text(operands[mark])})`)})`;
    return operands.A && twins(code(js), code(py));
  },
  distinct: ({ orderable }) => orderable && plain(`df.select(${list(orderable)}).distinct()`),
  setOperation: ({ choose, orderable, expression }) => {
    const operator = choose.pick(["union", "union all", "intersect", "intersect all", "except", "except all"]);
    const side = `select ${orderable?.join(", ")} from t`;
    return orderable && query(([sql]) => `${side} ${operator} ${side} where ${sql}`, [expression("boolean")]);
  },
  widen({ choose, column, fresh }) {
    const kind = choose.pick(["number", "time", "atom"]);
    return (
      column(kind) && plain(`df.select(${text(column(kind))}).union(df.select(${text(column(kind))})).toDF("${fresh}")`)
    );
  },
  join({ choose, column, fresh }) {
    const kind = choose.pick(["number", "time", "ordered"]);
    const left = column(kind);
    const right = kind === "ordered" ? left : column(kind);
    const how = choose.pick(["inner", "left", "right", "full", "left semi", "left anti"]);
    const on = `${left} ${choose.pick(["=", "=", "<=>", "<"])} ${fresh}`;
    return left && query(() => `select * from t ${how} join (select distinct ${right} ${fresh} from t) on ${on}`);
  },
  joinUsing({ choose, columns }) {
    const [name] = choose.pick(columns);
    const how = choose.pick(["inner", "left", "full", "left_anti"]);
    const counts = `df.groupBy(${text(backquoted(name))}).count().toDF(${text(name)}, "n${columns.length}")`;
    return /^c\d+$/.test(name) && plain(`df.join(${counts}, [${text(name)}], "${how}")`);
  },
  subquery({ choose, column, fresh }) {
    const key = column("atom");
    const test = choose.pick([
      // Spark gives false where these are null.
      `(${key} in (select max(${key}) from t)) is true`,
      `(${key} not in (select min(${key}) from t)) is true`,
      `exists (select 1 from t u where u.${key} > t.${key})`,
      `(select count(*) from t u where u.${key} = t.${key})`,
    ]);
    return key && query(() => `select *, ${test} ${fresh} from t`);
  },
  groupBy: (offer) => grouped(offer, [...AGGREGATES, ...GROUP_AGGREGATES]),
  window({ choose, column, fill, named }) {
    const frame = choose.pick(["", " range between current row and unbounded following"]);
    const order = `order by ${column("ordered")} ${choose.pick(["asc", "desc", "asc nulls last"])}`;
    const partition = choose.chance(0.5) ? `partition by ${column("ordered")} ` : "";
    const ranking = choose.chance(0.3) && choose.pick(["rank()", "dense_rank()", "percent_rank()", "cume_dist()"]);
    const over = (sql) => `${sql} over (${partition}${order}${ranking ? "" : frame})`;
    const item = fill(ranking ? [ranking] : AGGREGATES.filter((form) => !form.includes("filter")));
    return column("ordered") && query((sql) => `select *, ${named(sql.map(over))} from t`, [item]);
  },
  explode({ choose, column, fresh }) {
    const isMap = choose.chance(0.3);
    const source = column(isMap ? "map" : "array");
    const names = isMap ? `(${fresh}, ${fresh}0)` : fresh;
    return (
      source &&
      plain(`df.selectExpr("*", ${text(`${choose.pick(["explode", "explode_outer"])}(${source}) as ${names}`)})`)
    );
  },
  top({ choose, column }) {
    const key = text(column("ordered"));
    if (!column("ordered")) return null;
    const code = `df.select(${key}).orderBy(F.${choose.pick(["asc", "desc"])}(${key})).limit(3)`;
    // Under a correlated subquery, Spark's optimizer forgets the order and takes any three rows.
    return twins(code, `${code}.localCheckpoint()`);
  },
  missing({ choose, columns }) {
    const method = choose.pick(["drop()", 'drop("all")', "fill(7)", "fill(2.5)", 'fill("none")']);
    // Spark's `na` fails on a name with a dot.
    return !columns.some(([name]) => name.includes(".")) && plain(`df.na.${method}`);
  },
};

const CROSSINGS = {
  cache: () => plain("df.cache()"),
  repartition: () => twins("df.repartition(3)", "df"),
  map: () => twins("df.map((row) => ({ ...row }), df.schema)", "df"),
  mapPartitions: () => twins("df.mapPartitions((rows) => rows, df.schema)", "df"),
  flatMap: () => twins("df.flatMap((row) => [row, row], df.schema)", "df.union(df)"),
  shuffle: () => twins("df.rdd.repartition(2).toDF(df.schema)", "df"),
  collect: () => twins("spark.createDataFrame(df.collect(), df.schema)", "df"),
  filter({ choose, columns }) {
    const [name] = choose.pick(columns);
    return twins(
      `df.filter((row) => row[${text(name)}] !== null)`,
      `df.where(${text(`${backquoted(name)} is not null`)})`,
    );
  },
  inferredMap({ columns }) {
    const kept = columns.filter(([, type]) => KEEPS_ITS_TYPE.test(type));
    // No type can be inferred from nulls alone, so one row has a value in each column.
    const values = kept.map(([, type]) => edgesOf(type)[0]);
    const names = kept.map(([name]) => backquoted(name));
    const rows = `df.select(${list(names)}).union(spark.sql(${text(`select ${values.join(", ")}`)}))`;
    // An object lists a key such as "1" first, and so does the schema that is inferred from it.
    const inferred = Object.keys(Object.fromEntries(kept)).map(backquoted);
    const reordered = list(inferred) === list(names) ? rows : `${rows}.select(${list(inferred)})`;
    return kept.length > 0 && twins(`${rows}.map((row) => ({ ...row }))`, reordered);
  },
  udf({ choose, columns, fresh }) {
    const [name, type] = choose.pick(columns);
    const input = `F.col(${text(backquoted(name))})`;
    return twins(
      `df.withColumn("${fresh}", F.udf((x) => x, ${text(type)})(${input}))`,
      `df.withColumn("${fresh}", ${input})`,
    );
  },
  sqlUdf({ column, fresh }) {
    const input = column("string");
    const select = (sql) => `viaSql(df, ${text(`select *, ${sql} ${fresh} from t`)})`;
    return input && twins(select(`wrap(${input})`), select(`'[' || ${input} || ']'`));
  },
  parquet: ({ columns }) => stored(columns, /interval|void/, { format: "parquet" }),
  partitioned({ choose, columns }) {
    const fit = columns.filter(([, type]) => !/interval|void/.test(type));
    const keys = fit.filter(([name, type]) => /^c\d+$/.test(name) && !/<|binary/.test(type)).map(([name]) => name);
    if (fit.length < 2 || keys.length === 0) return null;
    return stored(fit, /void/, { format: "parquet", keys: [choose.pick(keys)], givesSchema: 1 });
  },
  json: ({ columns }) =>
    stored(columns, /void|map<(?!string)/, { format: "json", givesSchema: 1 }, { writing: MICROSECONDS }),
  csv({ choose, columns }) {
    const syntax = choose.pick([
      { nullValue: "NA" },
      { header: "true", nullValue: "NA" },
      { sep: ";", escape: '"', nullValue: "-" },
    ]);
    const saving = { format: "csv", options: { ...syntax, multiLine: "true" }, givesSchema: 1 };
    return stored(columns, /<|binary|void/, saving, { writing: { ...MICROSECONDS, ...SPACES }, reading: RETURNS });
  },
};

/** What Spark must be told to keep what we keep anyway. docs/differences.md lists them. */
const MICROSECONDS = {
  timestampFormat: "yyyy-MM-dd'T'HH:mm:ss.SSSSSSXXXXX",
  timestampNTZFormat: "yyyy-MM-dd'T'HH:mm:ss.SSSSSS",
};
const SPACES = { ignoreLeadingWhiteSpace: "false", ignoreTrailingWhiteSpace: "false" };
const RETURNS = { lineSep: "\n" };

/** Writes the columns whose types aren't `unfit`, and reads them back. `givesSchema` is 0 or 1, in both languages. */
function stored(columns, unfit, { format, options = {}, keys = [], givesSchema = 0 }, sparksOwn = {}) {
  const kept = columns.filter(([, type]) => !unfit.test(type)).map(([name]) => backquoted(name));
  const code = ({ writing, reading }) => {
    const args = [format, keys, { ...options, ...writing }, { ...options, ...reading }, givesSchema];
    return `viaFiles(df.select(${list(kept)}), ${list(args)})`;
  };
  return kept.length > 0 && twins(code({}), code(sparksOwn));
}

function grouped({ choose, column, fill, named }, aggregates) {
  const keys = [...new Set(choose.several(0, 2, () => column("ordered")))].filter(Boolean);
  const method = keys.length > 0 ? choose.pick(["groupBy", "groupBy", "rollup", "cube"]) : "groupBy";
  const columns = (sql) => named(sql).map((item) => `F.expr(${text(item)})`);
  return alike(
    (sql) => `df.${method}(${list(keys)}).agg(${columns(sql).join(", ")})`,
    choose.several(1, 3, () => fill(aggregates)),
  );
}

/** Only the last step may be one of these. */
const ENDINGS = {
  inexact: ({ choose, fill, named }) =>
    alike(
      (sql) => `df.selectExpr(${list(named(sql))})`,
      choose.several(1, 3, () => fill(INEXACT)),
    ),
  statistics: (offer) => grouped(offer, INEXACT_AGGREGATES),
  unnamed: ({ expression }) => alike((sql) => `df.selectExpr(${list(sql)})`, [expression()]),
};

/** `columns` are those of `df`, as pairs of a name and a type. `position` keeps the new columns' names apart. */
export function stepFor(choose, columns, position, isLast) {
  const ofKind = (kind) => columns.filter(([, type]) => KINDS[kind].test(type)).map(([name]) => backquoted(name));
  const fresh = `c${position + 1}0`;
  const offer = {
    choose,
    columns,
    fresh,
    orderable: ofKind("ordered").length > 0 ? ofKind("ordered") : null,
    column: (kind) => choose.pick(ofKind(kind)),
    named: (sql) => sql.map((item, i) => `${item} as ${fresh}${i}`),
    fill: (templates) => filled(choose, columns, choose.pick(templates), 0),
    expression: (kind) => someExpression(choose, columns, kind),
    expressions: () => choose.several(1, 4, () => someExpression(choose, columns)),
  };
  const computing = { selectExpr: TRANSFORMS.selectExpr, select: TRANSFORMS.select };
  const table = isLast && choose.chance(0.2) ? ENDINGS : choose.pick([computing, TRANSFORMS, CROSSINGS]);
  return choose.pick(Object.values(table))(offer) || stepFor(choose, columns, position, isLast);
}
