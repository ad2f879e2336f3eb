// A program is { zone, names, rows, steps }: a table of SQL constants, and what is done to it.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { compileFunction } from "node:vm";
import { F, SparkError } from "sparkts";
import { answerOf } from "../answers.js";
import { simplerExpressions, sqlOf } from "./expressions.js";
import { stepFor } from "./steps.js";
import { backquoted, someType, ZONES } from "./values.js";

const ODD_NAMES = ["a b", "Größe", "select", "x.y", "it's", 'q"', "__proto__", "1"];

/** What steps call, in each language. A program holds those that it uses. */
const HELPERS = {
  viaSql: {
    js: `const viaSql = (df, sql) => (df.createOrReplaceTempView("t"), spark.sql(sql));`,
    py: `def viaSql(df, sql):
    df.createOrReplaceTempView("t")
    return spark.sql(sql)`,
  },
  viaFiles: {
    js: `let saves = 0;
function viaFiles(df, format, keys, writing, reading, givesSchema) {
  const path = folder + "/" + saves++;
  df.write.format(format).partitionBy(keys).options(writing).save(path);
  const reader = spark.read.format(format).options(reading);
  return (givesSchema ? reader.schema(df.schema) : reader).load(path);
}`,
    py: `def viaFiles(df, format, keys, writing, reading, givesSchema):
    import tempfile
    path = tempfile.mkdtemp(dir=folder) + "/out"
    df.write.format(format).partitionBy(keys).options(**writing).save(path)
    reader = spark.read.format(format).options(**reading)
    return (reader.schema(df.schema) if givesSchema else reader).load(path)`,
  },
  wrap: { js: `spark.udf.register("wrap", (text) => (text === null ? null : "[" + text + "]"));` },
};

/** `language` is "js" or "py". The code needs `spark`, `F` and an empty `folder`, and leaves its result in `df`. */
export function codeOf({ zone, names, rows, steps }, language) {
  const table = `values ${rows.map((row) => `(${row.join(", ")})`).join(", ")} v(${names.map(backquoted).join(", ")})`;
  const lines = [
    `spark.conf.set("spark.sql.session.timeZone", "${zone}")`,
    `${language === "js" ? "let " : ""}df = spark.sql(${JSON.stringify(`select * from ${table}`)})`,
    ...steps.map((step) => `df = ${step[language](step.items.map(sqlOf))}`),
  ];
  const code = lines.map((line) => (language === "js" ? `${line};` : line)).join("\n");
  const used = Object.keys(HELPERS).filter((name) => code.includes(`${name}(`));
  return [...used.map((name) => HELPERS[name][language]), code].join("\n");
}

function running(spark, program, finish) {
  const folder = mkdtempSync(join(tmpdir(), "program-"));
  const run = compileFunction(`${codeOf(program, "js")}\nreturn df;`, ["spark", "F", "folder"], {
    filename: "program.js",
  });
  try {
    return finish(() => run(spark, F, folder));
  } finally {
    spark.catalog.clearCache();
    rmSync(folder, { recursive: true, force: true });
  }
}

export const ourAnswer = (spark, program) => running(spark, program, answerOf);

/** Null if we refuse the program. */
function columnsOf(spark, program) {
  try {
    return running(spark, program, (frame) => frame().dtypes);
  } catch (error) {
    if (error instanceof SparkError) return null;
    throw error;
  }
}

/** Each step is chosen for the columns that the steps before it give. */
export function someProgram(choose, spark) {
  const types = choose.several(2, 6, () => someType(choose));
  const names = types.map((_, i) => (choose.chance(0.08) ? ODD_NAMES[(i + choose.below(2) * 6) % 8] : `c${i}`));
  const program = {
    zone: choose.pick(ZONES),
    names: names.map((name, i) => (names.indexOf(name) === i ? name : `c${i}`)),
    rows: choose.several(1, 7, () => types.map(({ value }) => value(choose))),
    steps: [],
  };
  const length = 1 + choose.below(4);
  for (let position = 0; position < length; position++) {
    const columns = columnsOf(spark, program);
    if (!columns) break;
    program.steps.push(stepFor(choose, columns, position, position === length - 1));
  }
  return program;
}

/** Each program that is one step simpler, the boldest changes first. */
export function* simplerPrograms(program) {
  const { names, rows, steps } = program;
  const withItems = (i, items) => ({ ...program, steps: steps.with(i, { ...steps[i], items }) });
  for (const i of steps.keys()) yield { ...program, steps: steps.toSpliced(i, 1) };
  for (const [i, { items }] of steps.entries())
    if (items.length > 1) for (const j of items.keys()) yield withItems(i, items.toSpliced(j, 1));
  if (rows.length > 1) for (const row of rows) yield { ...program, rows: [row] };
  if (rows.length > 2) for (const i of rows.keys()) yield { ...program, rows: rows.toSpliced(i, 1) };
  if (names.length > 1)
    for (const i of names.keys())
      yield { ...program, names: names.toSpliced(i, 1), rows: rows.map((row) => row.toSpliced(i, 1)) };
  for (const [i, { items }] of steps.entries())
    for (const [j, item] of items.entries())
      for (const simpler of simplerExpressions(item)) yield withItems(i, items.with(j, simpler));
  if (program.zone !== "UTC") yield { ...program, zone: "UTC" };
}
