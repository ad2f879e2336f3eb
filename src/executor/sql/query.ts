/** Runs a statement in DuckDB as a task, and answers its calls to JavaScript. */
import { tooComplex } from "../../dialect/errors.js";
import type { JsBody } from "../../dialect/functions/define.js";
import type { jsOf } from "../../dialect/functions/table.js";
import type { CallDescription } from "../../dialect/wire.js";
import { errorMessage, SparkError } from "../../plan/errors.js";
import { formatBytes } from "../../plan/settings.js";
import { shortened } from "../../plan/shortening.js";
import type { UserFunction } from "../../plan/sql/expressions.js";
import type { NativeQuery } from "../../plan/sql/tasks.js";
import { tupleOf, type Exact } from "../../plan/sql/types.js";
import { Counter } from "../../plan/task.js";
import { memoized } from "../../values/memo.js";
import { jsDecoder } from "../../values/to-js.js";
import { exactDecoder, toWire } from "../../values/wire.js";
import { END, type Cursor } from "../cursor.js";
import type { TaskRun } from "../task-run.js";
import * as duckdb from "./duckdb.js";
import { resultWriter } from "./udf-result.js";

type Answer = (args: string) => string;

const PROGRESS_INTERVAL = 50;
const MAX_QUOTED = 300;

function builtIn({ callee, ...context }: CallDescription, lookUp: typeof jsOf): Answer {
  const { js, takesNulls } = lookUp(callee as string) as { js: JsBody; takesNulls?: boolean };
  const decode = exactDecoder(tupleOf(...context.types));
  return (text) => {
    const args = decode(JSON.parse(text)) as Exact[];
    return !takesNulls && args.includes(null) ? "null" : toWire(js(args as never, context), context.returns);
  };
}

function usersOwn({ types, returns, zone }: CallDescription, udf: UserFunction, run: TaskRun): Answer {
  const fn = run.callback(udf.fn);
  const decode = jsDecoder({ ...tupleOf(...types), form: { kind: "tuple" } }, (key) => run.space.prototypeOf(key));
  const write = resultWriter(udf, returns, zone);
  const apply = run.blaming(udf.site, (args) => write(fn(...(args as unknown[]))));
  return (text) => apply(decode(JSON.parse(text)));
}

/** DuckDB's own faults, and what Spark calls them. */
const CONDITIONS: [RegExp, string][] = [
  [
    /^Overflow (in|on) (\w+)( of \w+(\(\d+\))?)?:? ?(.*?)[!.]?( You might.*)?$/,
    "[ARITHMETIC_OVERFLOW] Overflow in $2 $5. Cast to a wider type, or use a try_ function.",
  ],
  [
    /^(?:Type \w+ with value|Casting value|Could not cast value) "?([^ "]+).*/,
    "[ARITHMETIC_OVERFLOW] The value $1 is too large for its type.",
  ],
  [/^Map keys must be unique.*/, "[DUPLICATED_MAP_KEY] A map has the same key twice."],
  [/^Map keys can not be NULL.*/, "[NULL_MAP_KEY] A map's key can't be null."],
  [
    /^More than one row returned.*/,
    "[SCALAR_SUBQUERY_TOO_MANY_ROWS] A subquery that stands for a value gave several rows.",
  ],
  [
    /^(VAR|STDDEV)\w* is out of range.*/,
    "[ARITHMETIC_OVERFLOW] The variance is too large for a DOUBLE. Divide the values first.",
  ],
  [/^Timestamp microseconds out of range: (.*)/, "[DATETIME_OVERFLOW] $1 microseconds are too many for a TIMESTAMP."],
  [/^Date out of range: (.*)/, "[DATETIME_FIELD_OUT_OF_BOUNDS] $1 is no date."],
  [
    /^No files found that match the pattern "(.*)"/,
    "[FAILED_READ_FILE.FILE_NOT_EXIST] $1 is gone. Read the path again.",
  ],
  [
    /^(TProtocolException|don't know what type|Out of buffer|Mismatch in parquet read).*/s,
    "[FAILED_READ_FILE.NO_HINT] A Parquet file is damaged ($1). To find which, read the files one at a time.",
  ],
];

function explain(error: unknown, { written, limits }: NativeQuery): SparkError {
  const said = errorMessage(error).replace(/^Failed to extract statements: /, "");
  const [, kind, text] = /^(?:([A-Za-z ]+) Error: )?([^]*?)(?:\n\nLINE \d+:[^]*)?$/.exec(said)!;
  const known = CONDITIONS.find(([pattern]) => pattern.test(text));
  let message = known ? text.replace(...known) : text;
  if (kind === "Out of Memory")
    message =
      `The query needs more than sparkts.sql.memory (${formatBytes(limits.memoryBytes)}) for a step that can't spill. ` +
      "If it is a long chain of steps, such as joins in a loop, that is the likely cause: call cache() every 20 or so " +
      "to break the chain. Otherwise raise the setting.";
  else if (kind === "Parser" && text.startsWith("memory exhausted")) message = tooComplex().message;
  else if (/^(Binder|Not implemented|Parser|INTERNAL)$/.test(kind))
    message = `[UNSUPPORTED_FEATURE] sparkts can't run this query. DuckDB says: ${text.split("\n")[0]}`;
  const query = written?.trim().replace(/\s+/g, " ");
  return new SparkError(query ? `${message}\n  in: ${shortened(query, MAX_QUOTED)}` : message);
}

async function* batchesOf(run: TaskRun, query: NativeQuery): AsyncGenerator<unknown[]> {
  const table = query.sql.includes("sparkts_call(") ? await import("../../dialect/functions/table.js") : null;
  const timer = setInterval(() => (run.counters[Counter.queryFraction] = duckdb.progress()), PROGRESS_INTERVAL);
  run.defer(() => clearInterval(timer));
  const answers = memoized((json): Answer => {
    const description = JSON.parse(json) as CallDescription;
    const { callee } = description;
    return typeof callee === "number"
      ? usersOwn(description, query.functions[callee], run)
      : builtIn(description, table!.jsOf);
  });
  await duckdb.prepare(query.limits, answers);
  try {
    if (query.wanted === "columns") yield [JSON.stringify(await duckdb.columnsOf(query.sql))];
    else yield* duckdb.textOf(query.sql, () => (run.blamed?.error as Error | undefined) ?? null);
  } catch (error) {
    // Only the message of a callback's error passes through DuckDB.
    throw run.blamed ? run.blamed.error : error instanceof SparkError ? error : explain(error, query);
  }
}

export function runQuery(run: TaskRun, query: NativeQuery): Cursor {
  run.space.learn(query.classes);
  for (const { fn } of Object.values(query.functions)) run.callback(fn);
  const batches = batchesOf(run, query);
  let batch: unknown[] | undefined = [];
  let at = 0;
  const advance = async (): Promise<void> =>
    void ([batch, at] = [(await batches.next()).value as unknown[] | undefined, 0]);
  return () => (!batch ? END : at < batch.length ? batch[at++] : run.wait(advance()));
}
