/** Answers Spark's calls to a function of the user's. Each line from the bridge is the arguments of some rows. */
import { withMicroseconds } from "../../closure/microseconds.js";
import { ModuleNotReady } from "../../closure/modules.js";
import { valueMap } from "../../closure/value-map.js";
import { ValueSpace } from "../../closure/value-space.js";
import type { SparkTask, Work } from "../../plan/cluster.js";
import { SparkError } from "../../plan/errors.js";
import { decimal, MAX_PRECISION, STRING, type DataType } from "../../plan/sql/types.js";
import type { Closure } from "../../plan/steps.js";
import { jsDecoder } from "../../values/to-js.js";
import { describeFault, describeRecord } from "../run-task.js";
import { resultWriter } from "../sql/udf-result.js";
import type { Channel } from "./channel.js";

const leaf = (type: DataType): ((value: unknown) => unknown) => jsDecoder(type, () => Object.prototype);

/** A value that JSON has no form for is a list of a tag and its parts. */
const TAGS: Record<string, (parts: never) => unknown> = {
  list: (items: unknown[]) => items.map(untag),
  struct: (entries: [string, unknown][]) => Object.fromEntries(entries.map(([name, value]) => [name, untag(value)])),
  map(pairs: [unknown, unknown][]) {
    const entries = pairs.map(([key, value]): [unknown, unknown] => [untag(key), untag(value)]);
    return entries.some(([key]) => Object(key) === key) ? valueMap(entries) : new Map(entries);
  },
  bigint: leaf({ kind: "bigint" }),
  double: leaf({ kind: "double" }),
  decimal: leaf(decimal(MAX_PRECISION, 0)),
  binary: leaf({ kind: "binary" }),
  date: leaf({ kind: "date" }),
  timestamp: ([milliseconds, micros]: number[]) => withMicroseconds(new Date(milliseconds), micros),
  interval: leaf({ kind: "dayTime", from: 2, to: 5 }),
};

function untag(value: unknown): unknown {
  return Array.isArray(value) ? TAGS[value[0] as string](value[1] as never) : value;
}

async function revived(space: ValueSpace, closure: Closure): Promise<unknown> {
  try {
    return space.reviver.revive(closure);
  } catch (error) {
    if (!(error instanceof ModuleNotReady)) throw error;
    await error.load();
    return revived(new ValueSpace(), closure);
  }
}

export async function answerCalls(
  { udf, zone }: Work & { kind: "udf" },
  task: SparkTask,
  lines: AsyncIterable<string>,
  channel: Channel,
): Promise<void> {
  const space = new ValueSpace();
  const fn = (await revived(space, udf.fn)) as (...args: unknown[]) => unknown;
  if (space.accumulators.size > 0)
    throw new SparkError(
      `On a cluster, ${udf.name} can't use an accumulator, since Spark takes only its value back. Use map.`,
    );
  const write = resultWriter(udf, udf.returns ?? STRING, zone);
  const answer = (row: unknown[]): string => {
    const args = row.map(untag);
    try {
      return write(fn(...args));
    } catch (error) {
      const fault = {
        ...describeFault(error),
        site: udf.site,
        record: describeRecord(args),
        origin: null,
        lostFile: null,
      };
      channel.fail({ kind: "task", fault, printed: channel.printed, ...task });
    }
  };
  for await (const line of lines)
    channel.row(0, Buffer.from(`[${(JSON.parse(line) as unknown[][]).map(answer).join()}]`));
}
