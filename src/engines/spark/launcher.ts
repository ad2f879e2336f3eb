/** Makes the functions that start Node on Spark's executors, and uploads what they need. */
import { readFileSync } from "node:fs";
import { serialize } from "node:v8";
import type { Work } from "../../plan/cluster.js";
import { formatBytes, nodeFlags, type Settings } from "../../plan/settings.js";
import { Bundles, digestOf, ENTRY } from "./bundles.js";
import type { SparkClient } from "./connect/client.js";
import { expression, type Message } from "./plans.js";

type Without<T, Key extends string> = T extends unknown ? Omit<T, Key> : never;

export type BareWork = Without<Work, "refused">;

export interface StageOptions {
  /** Whether a partition with no rows has work. */
  runsEmpty?: boolean;
  /** The keys that are wanted, if others come too. A partition that has another is left unread. */
  only?: string[];
}

const EvalType = { row: 100, mapInArrow: 207, arrowArrays: 251 };

const OUTPUT = {
  struct: {
    fields: Object.entries({ unit: "integer", bucket: "integer", data: "binary" }).map(([name, kind]) => ({
      name,
      dataType: { [kind]: {} },
      nullable: true,
    })),
  },
};

const BRIDGE = readFileSync(new URL("./bridge.py", import.meta.url));

const MODULE = `sparkts_${digestOf(BRIDGE).slice(0, 12)}`;

/** A pickle that calls a function of the bridge with a string and some bytes. */
function pickled(name: string, text: string, bytes: Buffer): Buffer {
  const sized = (opcode: string, value: Buffer): Buffer[] => {
    const header = Buffer.from(`${opcode}0000`);
    header.writeUInt32LE(value.length, 1);
    return [header, value];
  };
  return Buffer.concat([
    Buffer.from(`c${MODULE}\n${name}\n(`),
    ...sized("X", Buffer.from(text)),
    ...sized("B", bytes),
    Buffer.from("tR."),
  ]);
}

export class Launcher {
  /** A guess, until the executors have corrected it. */
  pythonVersion = "3.11";
  hasArrowFunctions = false;
  private packed: Bundles | null = null;

  constructor(
    private readonly client: SparkClient,
    private readonly settings: Settings,
  ) {}

  get bundles(): Bundles {
    return (this.packed ??= new Bundles());
  }

  /** `input` has the columns `key` and `data`; the result has `unit`, `bucket` and `data`. */
  async stage(
    input: object,
    work: BareWork,
    modules: string[],
    { runsEmpty = false, only }: StageOptions = {},
  ): Promise<Message> {
    const launch = { runsEmpty, only: only ? Object.fromEntries(only.map((key) => [key, 1])) : null };
    const pythonUdf = {
      ...(await this.command("stage", work, modules, launch)),
      evalType: EvalType.mapInArrow,
      outputType: OUTPUT,
    };
    return {
      mapPartitions: {
        input,
        func: { functionName: "sparkts", deterministic: true, arguments: ["key", "data"].map(expression), pythonUdf },
      },
    };
  }

  /** A `PythonUDF` without its type. Spark can give arrays only to a function that has arguments. */
  async scalar(
    work: BareWork & { kind: "udf" },
    modules: string[],
    type: string,
    hasArguments: boolean,
  ): Promise<Message> {
    const takesArrays = this.hasArrowFunctions && hasArguments;
    return {
      ...(await this.command("udf", work, modules, { type, takesArrays })),
      evalType: takesArrays ? EvalType.arrowArrays : EvalType.row,
    };
  }

  private async command(name: "stage" | "udf", work: BareWork, modules: string[], more: object): Promise<Message> {
    const { client, settings } = this;
    const bundles = this.bundles.with(modules);
    await Promise.all([
      client.upload(`pyfiles/${MODULE}.py`, () => BRIDGE),
      ...bundles.map((bundle) => client.upload(`files/${bundle.name}`, bundle.content)),
    ]);
    const prefix = "spark.executorEnv.";
    const given = client.settings.options.flatMap(([key, value]) =>
      key.startsWith(prefix) ? [[key.slice(prefix.length), value] as const] : [],
    );
    const launch = {
      ...{ node: client.settings.node, flags: nodeFlags(settings.executorMemory), entry: ENTRY },
      bundles: bundles.map((bundle) => bundle.name),
      env: { TZ: Intl.DateTimeFormat().resolvedOptions().timeZone ?? "UTC", ...Object.fromEntries(given) },
      outOfMemory:
        `An executor's Node process ran out of memory (${formatBytes(settings.executorMemory)}). One record, and all the ` +
        "values of one key in groupByKey or cogroup, must fit. Use reduceByKey or aggregateByKey, or raise spark.executor.memory.",
      ...more,
    };
    const command = pickled(name, JSON.stringify(launch), serialize({ ...work, refused: this.bundles.refused }));
    return { command, pythonVer: this.pythonVersion };
  }
}
