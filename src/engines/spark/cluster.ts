/** What the jobs of one session share: the connection, what is known of the cluster, and ways to run plans on it. */
import { randomUUID } from "node:crypto";
import { deserialize } from "node:v8";
import { tableFromIPC } from "@uwdata/flechette";
import type { SERVICES } from "../../executor/cluster/services.js";
import type { ClusterReply } from "../../plan/cluster.js";
import type { EngineEvent } from "../../plan/engine.js";
import { SparkError } from "../../plan/errors.js";
import type { Settings } from "../../plan/settings.js";
import { sharedController } from "../stages/cancelling.js";
import { SparkClient } from "./connect/client.js";
import { execute, type Response } from "./connect/execution.js";
import { RemoteError } from "./connect/problems.js";
import { explained, wantedPython } from "./failures.js";
import { Launcher } from "./launcher.js";
import { project, range, read, type Message } from "./plans.js";

export interface Listener {
  row?(values: unknown[]): void;
  progress?(progress: NonNullable<Response["executionProgress"]>): void;
}

type Services = typeof SERVICES;
/** Undefined for one that isn't set. */
type Options = Record<string, string | undefined>;

const CONNECT_MS = 15_000;
/** A count of the cores is good for this long, so that a loop of small jobs doesn't ask at every turn. */
const CORES_MS = 1000;
const COUNTING_MS = 3000;
const NEVER = sharedController().signal;
const OWN_SETTINGS = {
  // Spark resolves one level of an expression in each pass, and stops at 100.
  "spark.sql.analyzer.maxIterations": "1000",
  "spark.connect.progress.reportInterval": "200ms",
  "spark.sql.execution.arrow.maxBytesPerBatch": "16m",
};

export const replyIn = (frame: unknown): ClusterReply =>
  deserialize(new Uint8Array((frame as Uint8Array).subarray(4))) as ClusterReply;

/** A row for each of `count` tasks that Spark has nothing to bring to. */
export const markers = (count: number, partitions: number = count): Message =>
  project(range(count, partitions), "id as key", "x'' as data");

/** Remembers what `make` gave, unless it failed. */
function once<T>(make: () => Promise<T>): () => Promise<T> {
  let made: Promise<T> | null = null;
  return () => (made ??= make().catch((error: Error) => Promise.reject(((made = null), error))));
}

/** For work that outlives the job which began it. */
export function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason as Error);
    signal.addEventListener("abort", abort);
    void work.then(resolve, reject).finally(() => signal.removeEventListener("abort", abort));
  });
}

export class Cluster {
  readonly client: SparkClient;
  readonly launcher: Launcher;
  readonly destroyedBroadcasts: string[] = [];
  /** Of stored blocks. It is raised once any have been lost. */
  copies = 1;
  private turn: Promise<unknown> = Promise.resolve();
  private coresCountedAt = 0;
  private heartbeat: NodeJS.Timeout | undefined;

  constructor(
    readonly settings: Settings,
    readonly emit: (event: EngineEvent) => void,
  ) {
    this.client = new SparkClient(settings.cluster!);
    this.launcher = new Launcher(this.client, settings);
  }

  async connect(): Promise<{ cores: number }> {
    const { client } = this;
    const { address, options, heartbeat } = client.settings;
    const { sparkVersion } = await client.call<{ sparkVersion: { version: string } }>(
      "AnalyzePlan",
      { sparkVersion: {} },
      CONNECT_MS,
    );
    const [major, minor] = sparkVersion.version.split(".").map(Number);
    if (!(major >= 4))
      throw new SparkError(
        `The server at ${address.host}:${address.port} runs Spark ${sparkVersion.version}, and sparkts needs 4.0 or later.`,
      );
    this.launcher.hasArrowFunctions = major > 4 || minor > 0;
    await this.configure({
      ...OWN_SETTINGS,
      ...Object.fromEntries(options.filter(([key]) => /^spark\.(sql|connect)\./.test(key))),
    });
    this.heartbeat = setInterval(() => void this.options([]).catch(() => {}), heartbeat);
    await this.countCores();
    return { cores: this.settings.cores };
  }

  /** Executors come and go. If the server doesn't say, the last count serves, and the next call reports why. */
  async cores(): Promise<number> {
    if (Date.now() - this.coresCountedAt >= CORES_MS) await this.countCores(COUNTING_MS).catch(() => {});
    return this.settings.cores;
  }

  async stop(): Promise<void> {
    clearInterval(this.heartbeat);
    await this.client.close();
  }

  /** Gives the last response that was neither rows nor progress. */
  async execute(plan: Message, signal: AbortSignal, listener: Listener = {}): Promise<Response> {
    let outcome: Response = {};
    await execute(this.client, plan, signal, (response) => {
      const { arrowBatch, executionProgress, sqlCommandResult, checkpointCommandResult } = response;
      if (sqlCommandResult ?? checkpointCommandResult) outcome = response;
      if (executionProgress) listener.progress?.(executionProgress);
      if (!arrowBatch?.rowCount || !listener.row) return;
      const table = tableFromIPC(new Uint8Array(arrowBatch.data), { useBigInt: true });
      for (let i = 0; i < table.numRows; i++) listener.row(table.children.map((column) => column.at(i) as unknown));
    }).catch((error: unknown) => {
      throw explained(error, this.emit);
    });
    return outcome;
  }

  call(method: string, request: object, signal: AbortSignal): Promise<unknown> {
    return unlessAborted(this.client.call(method, request), signal).catch((error: unknown) => {
      throw explained(error, this.emit);
    });
  }

  async rows(root: Message, signal: AbortSignal): Promise<unknown[][]> {
    const rows: unknown[][] = [];
    await this.execute({ root }, signal, { row: (values) => rows.push(values) });
    return rows;
  }

  /** For clearing up, which nobody waits for. */
  tidy(command: Message): void {
    this.execute({ command }, NEVER).catch(() => {});
  }

  /** Has an executor call a service: one, or each that gets rows of `input`. */
  async service<Name extends keyof Services>(
    name: Name,
    args: unknown[],
    signal: AbortSignal = NEVER,
    input: Message = markers(1),
  ): Promise<ReturnType<Services[Name]>[]> {
    if (name !== "probe") await this.ready(signal);
    const root = project(await this.launcher.stage(input, { kind: "service", name, args }, []), "data");
    return (await this.rows(root, signal)).map(
      ([frame]) => (replyIn(frame) as { value: unknown }).value as ReturnType<Services[Name]>,
    );
  }

  /** Makes sure that the executors can run Node. A session that only uses SQL never needs this. */
  ready(signal: AbortSignal): Promise<void> {
    return unlessAborted(this.probe(), signal);
  }

  private readonly probe = once(async () => {
    const [{ platform }] = await this.service("probe", []).catch((error: unknown) => {
      const version = wantedPython(error);
      if (!version) throw error;
      this.launcher.pythonVersion = version;
      return this.service("probe", []);
    });
    this.launcher.bundles.platform = platform;
    // That task may have been the first to bring executors up.
    this.coresCountedAt = 0;
    await this.cores();
  });

  /** The URL of the folder that the server takes relative paths from. It only tells when a path is missing. */
  readonly home = once(async () => {
    const name = `sparkts-${randomUUID()}`;
    const request = { schema: { plan: { root: read("text", [name]) } } };
    const error = await this.client.call("AnalyzePlan", request).catch((problem: unknown) => problem);
    const url = error instanceof RemoteError ? new RegExp(`exist: (.*)/${name}`).exec(error.text)?.[1] : undefined;
    if (url === undefined) throw error;
    return url.endsWith(":") ? `${url}/` : url;
  });

  /** Runs `work` under other settings. They hold for the whole session, so such work takes turns. */
  withOptions<T>(options: Record<string, string>, work: () => Promise<T>): Promise<T> {
    const result = this.turn.then(async () => {
      const before = await this.options(Object.keys(options));
      await this.configure(options);
      try {
        return await work();
      } finally {
        await this.configure(before);
      }
    });
    this.turn = result.catch(() => {});
    return result;
  }

  /** A range that is given no count has a partition for each of the cluster's cores. Its plan says so without a job. */
  private async countCores(deadline?: number): Promise<void> {
    type Explained = { explain: { explainString: string } };
    const explain = { plan: { root: { range: { end: 1000, step: 1 } } }, explainMode: "EXPLAIN_MODE_SIMPLE" };
    try {
      const plan = await this.client.call<Explained>("AnalyzePlan", { explain }, deadline);
      this.settings.cores = Number(/splits=(\d+)/.exec(plan.explain.explainString)?.[1] ?? 2);
    } finally {
      this.coresCountedAt = Date.now();
    }
  }

  private async options(keys: string[]): Promise<Options> {
    const { pairs = [] } = await this.client.call<{ pairs?: { key: string; value?: string }[] }>("Config", {
      operation: { getOption: { keys } },
    });
    return Object.fromEntries(pairs.map(({ key, value }) => [key, value]));
  }

  private async configure(options: Options): Promise<void> {
    const all = Object.entries(options).map(([key, value]) => ({ key, value }));
    const keys = all.flatMap(({ key, value }) => (value === undefined ? [key] : []));
    await this.client.call("Config", { operation: { set: { pairs: all.filter(({ value }) => value !== undefined) } } });
    if (keys.length > 0) await this.client.call("Config", { operation: { unset: { keys } } });
  }
}
