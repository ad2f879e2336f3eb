// Asks sparkts and Spark the same queries, and compares their answers. ask.py describes an answer.
import { spawn } from "node:child_process";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { SparkError } from "sparkts";
import { parseType } from "../../dist/dialect/syntax/types.js";
import { distinctNames } from "../../dist/values/to-js.js";

export const PYTHON = process.env.PYSPARK_PYTHON ?? "python3";
const ASK = fileURLToPath(new URL("ask.py", import.meta.url));
/** Java and C round the last digits of sums and of functions such as sin differently. */
const TOLERANCE = 1e-11;

/** Starts Spark under a Python that has PySpark. */
export function realSpark(python = PYTHON) {
  const child = spawn(python, ["-B", ASK], { stdio: ["pipe", "pipe", "inherit"] });
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  return {
    async ask(query) {
      child.stdin.write(`${JSON.stringify(query)}\n`);
      const { value, done } = await lines.next();
      if (done) throw new Error("Spark stopped. Is pyspark installed for PYSPARK_PYTHON, and Java for Spark?");
      return JSON.parse(value);
    },
    stop: () => child.stdin.end(),
  };
}

function plain(value, type) {
  if (value === null) return null;
  if (type.kind === "array") return value.map((item) => plain(item, type.element));
  if (type.kind === "map") return [...value].map(([key, item]) => [plain(key, type.key), plain(item, type.value)]);
  if (type.kind === "struct")
    return distinctNames(type.fields.map(({ name }) => name)).map((name, i) => plain(value[name], type.fields[i].type));
  if (type.kind === "date") return value.toISOString().slice(0, -14);
  if (value instanceof Date) return value.toISOString().slice(0, -1) + String(value.microseconds ?? 0).padStart(3, "0");
  if (value instanceof Uint8Array) return Buffer.from(value).toString("hex");
  if (type.kind === "decimal" && typeof value === "number")
    return value.toLocaleString("en", { useGrouping: false, maximumSignificantDigits: 21 });
  return typeof value === "bigint" || (typeof value === "number" && !Number.isFinite(value)) ? String(value) : value;
}

/** Field names are left as they are in a type's text, so they are quoted here to read it back. */
const typeOf = (text) => parseType(text.replace(/(?<=struct<|,)([^<>,:]+):/g, "`$1`:"));

export function answerOf(makeFrame) {
  try {
    const frame = makeFrame();
    const columns = frame.dtypes;
    const rows = frame.toDF(columns.map((_, i) => `c${i}`)).collect();
    return { columns, rows: rows.map((row) => columns.map(([, type], i) => plain(row[`c${i}`], typeOf(type)))) };
  } catch (error) {
    if (error instanceof SparkError) return { error: error.message };
    throw error;
  }
}

const byText = (a, b) => (JSON.stringify(a) < JSON.stringify(b) ? -1 : 1);

function normal(value, type) {
  if (value === null) return null;
  if (type.kind === "array") return value.map((item) => normal(item, type.element));
  if (type.kind === "map")
    return value.map(([key, item]) => [normal(key, type.key), normal(item, type.value)]).sort(byText);
  if (type.kind === "struct") return value.map((item, i) => normal(item, type.fields[i].type));
  if (type.kind === "decimal") return value.includes(".") ? value.replace(/\.?0*$/, "") : value;
  return type.kind === "float" && typeof value === "number" ? Math.fround(value) : value;
}

function alike(a, b) {
  if (Array.isArray(a) && Array.isArray(b)) return a.length === b.length && a.every((item, i) => alike(item, b[i]));
  const areFractions =
    typeof a === "number" && typeof b === "number" && !(Number.isSafeInteger(a) && Number.isSafeInteger(b));
  return a === b || (areFractions && Math.abs(a - b) <= TOLERANCE * Math.max(Math.abs(a), Math.abs(b)));
}

const isOrdered = (query) => /order by(?:[^()]|\([^()]*\))*$/i.test(query);

/** How our answer differs from Spark's: "refused", "names", "types", "rows", "accepted", or null if it doesn't. */
export function difference(query, ours, sparks) {
  if (sparks.error) return ours.error ? null : "accepted";
  if (ours.error) return "refused";
  const part = (answer, i) => JSON.stringify(answer.columns.map((column) => column[i]));
  if (part(ours, 1) !== part(sparks, 1)) return "types";
  const types = sparks.columns.map(([, type]) => typeOf(type));
  const [a, b] = [ours, sparks].map(({ rows }) => {
    const normalised = rows.map((row) => row.map((value, i) => normal(value, types[i])));
    return isOrdered(query) ? normalised : normalised.sort(byText);
  });
  return !alike(a, b) ? "rows" : part(ours, 0) !== part(sparks, 0) ? "names" : null;
}
