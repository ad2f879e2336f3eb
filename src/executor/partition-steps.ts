/** Steps that hand whole partitions to a callback. */
import { kindOf } from "../closure/keys.js";
import { notColumn } from "../closure/obstacles.js";
import { SparkError } from "../plan/errors.js";
import { EMPTY, END, fromArray, fromIterable, isThenable, WAIT, type Cursor } from "./cursor.js";
import { fromAsync, isAsyncIterable, isIterable } from "./element-steps.js";
import { CursorIterator } from "./partition-iterator.js";
import { NO_RECORD, type Source, type StepContext } from "./task-run.js";

/** A synchronous iterator met a promise after it had started. The task can start again with its input buffered. */
export class UnexpectedPromise extends SparkError {
  constructor() {
    super(
      "A callback before this step returns a promise for some records only, and a partition iterator can't wait. " +
        "Declare that callback async.",
    );
  }
}

/**
 * Makes a cursor that never waits out of one that may. If the first record has to be waited for, all are read
 * beforehand. The result gives `WAIT` until it is ready.
 */
function synchronous(input: Cursor, { run }: StepContext): () => Cursor | typeof WAIT {
  const records: unknown[] = [];
  const sources: (Source | null)[] = [];
  let buffering = run.buffersInput;
  let at = 0;
  const replay: Cursor = () => {
    if (at < records.length) {
      run.source = sources[at];
      return records[at++];
    }
    const record = buffering ? END : input();
    if (record !== WAIT) return record;
    run.pending?.catch(() => {});
    throw (run.fatal = new UnexpectedPromise());
  };
  return () => {
    for (let record = input(); record !== END; record = input()) {
      if (record === WAIT) return ((buffering = true), WAIT);
      records.push(record);
      sources.push(run.source && { ...run.source });
      if (!buffering) break;
    }
    return replay;
  };
}

function outputOf(result: unknown, context: StepContext, fail: (error: unknown) => unknown): Cursor {
  if (result instanceof CursorIterator) return result.cursor;
  // Any other output may have been made by reading ahead.
  context.run.exact = false;
  if (Array.isArray(result)) return fromArray(result);
  if (isIterable(result)) return fromIterable(result);
  if (isAsyncIterable(result)) return fromAsync(result, context, fail);
  notColumn(result);
  throw new SparkError(
    `The callback must return an iterable of records, such as an array, but gave ${kindOf(result)}.`,
  );
}

/** Calls `fn` with an iterator for each input. With `hasOutput`, what it returns is the new partition. */
export function overPartitions(
  inputs: Cursor[],
  fn: (iterators: unknown[]) => unknown,
  hasOutput: boolean,
  context: StepContext,
): Cursor {
  const { run, site } = context;
  const preparing = inputs.map((input) => synchronous(input, context));
  const iterators: unknown[] = [];
  let last: unknown = NO_RECORD;
  let output: Cursor | null = null;

  const fail = (error: unknown): unknown => run.blame(error, site, last);
  const waitFor = (work: () => Promise<unknown>): typeof WAIT =>
    run.wait(
      work().catch((error: unknown) => {
        throw fail(error);
      }),
    );
  const tracked =
    (cursor: Cursor): Cursor =>
    () => {
      const record = cursor();
      last = record === END ? NO_RECORD : record;
      if (record === END) run.exact = false;
      return record;
    };
  const accept = (result: unknown): void => void (output = hasOutput ? outputOf(result, context, fail) : EMPTY);

  const pull = (): unknown => {
    while (!output) {
      if (iterators.length < inputs.length) {
        const cursor = preparing[iterators.length]();
        if (cursor === WAIT) return WAIT;
        iterators.push(new CursorIterator(tracked(cursor), run));
        continue;
      }
      const result = fn(iterators);
      if (!isThenable(result) && run.obligations.length === 0) accept(result);
      else
        return waitFor(async () => {
          const value: unknown = await result;
          await Promise.all(run.obligations.splice(0));
          accept(value);
        });
    }
    const record = output();
    if (isThenable(record)) {
      // `it.map(async …)` gives promises, which are awaited in order.
      const rest = output;
      return waitFor(async () => {
        const value = await record;
        output = () => ((output = rest), value);
      });
    }
    return record === END && run.obligations.length > 0
      ? waitFor(() => Promise.all(run.obligations.splice(0)))
      : record;
  };
  return () => {
    try {
      return pull();
    } catch (error) {
      throw fail(error);
    }
  };
}
