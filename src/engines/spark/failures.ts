/** Finds our own failures, and those of the cluster's set-up, in the text of Spark's errors. */
import { FAILURE_MARK, type ClusterFailure } from "../../plan/cluster.js";
import type { EngineEvent } from "../../plan/engine.js";
import { SparkError, TaskError } from "../../plan/errors.js";
import { RemoteError } from "./connect/problems.js";

const textOf = (error: unknown): string => (error instanceof RemoteError ? error.text : "");

/** An executor died with the only copy of stored blocks, after Spark had let go of their lineage. */
export const isLoss = (error: unknown): boolean =>
  /CHECKPOINT_RDD_BLOCK_ID_NOT_FOUND|Checkpoint block rdd_\S+ not found/.test(textOf(error));

/** The executors' Python, if it isn't the one that we guessed. */
export const wantedPython = (error: unknown): string | undefined =>
  /Python in worker has different version:? \(?(\d+)(?:\.|, )(\d+)/.exec(textOf(error))?.slice(1).join(".");

export function explained(error: unknown, emit: (event: EngineEvent) => void): unknown {
  const text = textOf(error);
  const packed = new RegExp(`${FAILURE_MARK}([\\w+/=]+)\\.`).exec(text)?.[1];
  if (packed) {
    const failure = JSON.parse(Buffer.from(packed, "base64").toString()) as ClusterFailure;
    if (failure.kind === "error") return new SparkError(failure.message);
    const { fault, printed, partition, stage, attempt } = failure;
    if (printed) emit({ type: "output", stream: "stdout", data: Buffer.from(printed) });
    return new TaskError({ ...fault, stage, task: partition, attempts: attempt + 1 });
  }
  const program = /Cannot run program "([^"]*)"/.exec(text)?.[1];
  if (program)
    return new SparkError(
      `Spark's executors can't start Python as "${program}". Callbacks need Python with pyarrow and pandas there: ` +
        "install them, and start the server with PYSPARK_PYTHON set to that Python.",
    );
  const module = /No module named '(pyarrow|pandas|numpy)|(PyArrow|Pandas|NumPy) >= [\d.]+ must be installed/i.exec(
    text,
  );
  if (module)
    return new SparkError(
      `The Python on Spark's executors lacks ${(module[1] ?? module[2]).toLowerCase()}, or has too old a one. ` +
        "Callbacks need it: run pip install --upgrade pyarrow pandas on every executor.",
    );
  if (/Unknown SubqueryType/.test(text))
    return new SparkError("sparkts doesn't support isin of a Dataset before Spark 4.1. Use a semi join, or IN in SQL.");
  return error;
}
