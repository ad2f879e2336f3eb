/** Builds the cursor for a slice: its input, then its steps. */
import { Encoder } from "../closure/encoder.js";
import { BLOCK_BYTES, recordsIn } from "../closure/tags.js";
import { bytesIn, Counter, type Input, type Slice, type StepCall } from "../plan/task.js";
import { BlockWriter, decodeBlocks, readBucket, readStored } from "./block-files.js";
import { concat, END, expand, gather, transform, type Cursor } from "./cursor.js";
import { FILE_READERS } from "./file-sources.js";
import { loopsFor } from "./loops.js";
import { readQueryLines } from "./query-lines.js";
import { sqlSupport } from "./sql-support.js";
import { applyStep } from "./steps.js";
import { NO_RECORD, type TaskRun } from "./task-run.js";

/** The repeated side of a cartesian product is held in memory up to this size, and in a file beyond it. */
const MAX_HELD_BYTES = 8 * 1024 * 1024;

function call(run: TaskRun, { step: number, ...position }: StepCall, inputs: Cursor[]): Cursor {
  const { step, site } = run.stage.steps[number];
  try {
    return applyStep(step, inputs, { run, site, loops: loopsFor(site, step.op), ...position });
  } catch (error) {
    throw run.blame(error, site, NO_RECORD);
  }
}

function range(run: TaskRun, { start, step, from, to }: Input & { kind: "range" }): Cursor {
  const { counters } = run;
  return () => (from < to ? (counters[Counter.recordsRead]++, start + from++ * step) : END);
}

function persist(run: TaskRun, slice: Slice, file: string): Cursor {
  const writer = new BlockWriter(run, file, 1, null);
  const write = run.blaming(run.stage.site, (record) => writer.write(0, record));
  return gather(openSlice(run, slice), write, () => {
    const written = writer.finish();
    run.persisted.push(written);
    run.source = null;
    return readBucket(run, written, 0);
  });
}

/** The right side is computed once and decoded afresh for each record on the left. */
function cartesian(run: TaskRun, left: Slice, right: Slice): Cursor {
  const encoder = new Encoder(run.space, {});
  const held: Uint8Array[] = [];
  let overflow: BlockWriter | null = null;
  const add = (record: unknown): void => {
    if (overflow) return overflow.write(0, record);
    encoder.write(record);
    if (encoder.size < BLOCK_BYTES) return;
    held.push(new Uint8Array(encoder.finish()));
    if (held.reduce((bytes, block) => bytes + block.length, 0) > MAX_HELD_BYTES)
      overflow = new BlockWriter(run, run.spillFile(), 1, Counter.spillBytes);
  };
  return gather(openSlice(run, right), add, () => {
    held.push(encoder.finish());
    const written = overflow?.finish();
    return expand(openSlice(run, left), (a) => {
      let at = 0;
      const parts = [decodeBlocks(run, () => held[at++], false), ...(written ? [readBucket(run, written, 0)] : [])];
      return transform(
        concat(parts, (part) => part),
        (b) => [a, b],
      );
    });
  });
}

function openInput(run: TaskRun, input: Input): Cursor {
  switch (input.kind) {
    case "files": {
      const splits = run.copies.get(input) ?? input.splits;
      if (splits.length === 1) return FILE_READERS[input.format](run, splits[0]);
      return concat(splits, (split) => FILE_READERS[input.format](run, split));
    }
    case "tableFiles":
      return concat(input.splits, (split) =>
        sqlSupport().readTable(run, input.reader, split, input.numbers[input.splits.indexOf(split)]),
      );
    case "detectedFiles":
      return concat(input.splits, (split) => sqlSupport().readDetected(run, input.reader, split));
    case "query":
      return sqlSupport().runQuery(run, input.query);
    case "queryLines":
      return readQueryLines(run, input);
    case "records": {
      let at = 0;
      run.space.learn(input.records.classes);
      return decodeBlocks(run, () => input.records.blocks[at++], true);
    }
    case "range":
      return range(run, input);
    case "stored":
      run.space.learn(input.classes);
      return readStored(run, input.stored, true, input.hasChecksums ?? false);
    case "fed":
      throw new Error("A task began before its blocks were found.");
    case "concat":
      return concat(input.slices, (slice) => ((run.source = null), openSlice(run, slice)));
    case "cartesian":
      return cartesian(run, input.left, input.right);
    case "zip":
      return call(
        run,
        input.call,
        input.slices.map((slice) => openSlice(run, slice)),
      );
    case "persist":
      return persist(run, input.slice, input.file);
  }
}

export function openSlice(run: TaskRun, { input, calls }: Slice): Cursor {
  return calls.reduce((cursor, next) => call(run, next, [cursor]), openInput(run, input));
}

/** Adds up how much input a slice has, so that progress can be shown as a fraction. */
export function measure({ input }: Slice, counters: Float64Array): void {
  switch (input.kind) {
    case "query":
    case "fed":
      return;
    case "files":
    case "tableFiles":
    case "detectedFiles":
      return input.splits.forEach(({ start, end }) => (counters[Counter.bytesToRead] += end - start));
    case "queryLines":
      return input.blocks.forEach(({ length }) => (counters[Counter.bytesToRead] += length));
    case "stored":
      return input.stored.forEach((stored) => (counters[Counter.bytesToRead] += bytesIn(stored)));
    case "records":
      return input.records.blocks.forEach((block) => (counters[Counter.recordsToRead] += recordsIn(block)));
    case "range":
      return void (counters[Counter.recordsToRead] += input.to - input.from);
    case "cartesian":
      return [input.left, input.right].forEach((slice) => measure(slice, counters));
    case "persist":
      return measure(input.slice, counters);
    default:
      return input.slices.forEach((slice) => measure(slice, counters));
  }
}
