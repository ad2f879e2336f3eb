/** The engine for a Spark Connect server. It plans as the embedded one does, and Spark runs the tasks. */
import { serialize } from "node:v8";
import type { FileHead } from "../../detection/files.js";
import type { Question } from "../../plan/cluster.js";
import type { JobResult } from "../../plan/engine.js";
import type { EngineMessage, JobMessage } from "../../plan/engine-thread.js";
import { SparkError } from "../../plan/errors.js";
import type { Settings } from "../../plan/settings.js";
import type { Records, Step } from "../../plan/steps.js";
import { broadcastFile } from "../../plan/task.js";
import type { Dataset, Layout } from "../stages/dataset.js";
import { counter, StageEngine } from "../stages/engine.js";
import { checkResultSize } from "../stages/goals.js";
import type { JobRun } from "../stages/scheduler.js";
import { Cluster, unlessAborted } from "./cluster.js";
import { storeLines } from "./outputs.js";
import { checkOverwrite } from "./overwriting.js";
import type { Piece } from "./pieces.js";
import { project, type Message } from "./plans.js";
import { following } from "./progress.js";
import { SparkScheduler } from "./scheduler.js";
import { listFiles, wholeFiles, type HadoopFile } from "./sources.js";

export interface Executed {
  lines: string[];
  /** What a statement gave. */
  relation?: Message;
}

type Asking<Kind> = Question & { kind: Kind };

/** Such files are taken at their word, since looking at their start would mean reading them whole. */
const PARQUET = /\.parquet$/i;

export class SparkEngine extends StageEngine<SparkScheduler> {
  private readonly cluster: Cluster;
  private readonly hadoopFiles = new Map<string, HadoopFile>();
  private readonly tables = new Map<number, Piece[]>();
  private readonly nextTable = counter(0);

  constructor(settings: Settings, scratch: string, send: (message: EngineMessage) => void) {
    super(settings, scratch, send);
    this.cluster = new Cluster(settings, send);
  }

  async broadcast(key: string, value: Records | null): Promise<void> {
    if (value) await this.cluster.client.upload(broadcastFile("files", key), () => serialize(value));
    else this.cluster.destroyedBroadcasts.push(key);
  }

  async stop(): Promise<void> {
    this.cancel(null);
    await this.cluster.stop();
  }

  override async ask(key: number, question: Question): Promise<unknown> {
    switch (question.kind) {
      case "connect":
        return this.cluster.connect();
      case "cores":
        return this.cluster.cores();
      case "call":
        return this.asJob(key, null, (scheduler) =>
          this.cluster.call(question.method, question.request, scheduler.signal),
        );
      case "checkOverwrite":
        return this.asJob(key, null, ({ signal }) =>
          unlessAborted(checkOverwrite(this.cluster, question.path, signal), signal),
        );
      case "dropTable":
        this.tables.get(question.id)?.forEach((piece) => piece.release());
        return this.tables.delete(question.id);
      case "execute":
        return this.asJob(key, question, (scheduler) => this.execute(question, scheduler));
      case "heads":
        return this.asJob(key, question, (scheduler) => this.heads(question, scheduler.signal));
      case "udf":
        return this.asJob(key, question, (scheduler) => this.functions(question, scheduler.signal));
    }
  }

  protected scheduler(run: JobRun): SparkScheduler {
    return new SparkScheduler(this.services, run, this.cluster, this.hadoopFiles);
  }

  protected override knownLayout({ operation }: Dataset): Promise<Layout> | null {
    return operation.kind === "files"
      ? Promise.reject(new SparkError("Listing the cluster's files needs a job."))
      : null;
  }

  protected override async reach(root: Dataset, job: JobMessage, scheduler: SparkScheduler): Promise<JobResult> {
    await unlessAborted(this.cluster.cores(), scheduler.signal);
    const result = await super.reach(root, job, scheduler);
    if (job.goal.kind !== "table") return result;
    const step: Step = { op: "writeRows", folder: "", input: job.goal.input };
    const { rows, pieces, results } = await storeLines(
      scheduler,
      root,
      job.site,
      { kind: "results", limit: null },
      step,
    );
    const id = this.nextTable();
    this.tables.set(id, pieces);
    return {
      ...result,
      results,
      table: { id, lines: project(rows, "explode(split(cast(data as string), '\\n')) as line") },
    };
  }

  private async execute({ plan, isLines, site }: Asking<"execute">, scheduler: SparkScheduler): Promise<Executed> {
    const lines: string[] = [];
    let bytes = 0;
    const row = (values: unknown[]): void => {
      const line = values[0] as string;
      checkResultSize((bytes += line.length), site, this.services.settings);
      lines.push(line);
    };
    const listener = { ...following(scheduler.jobRun.job, site.operator, null), row: isLines ? row : undefined };
    const { sqlCommandResult } = await this.cluster.execute(plan as Message, scheduler.signal, listener);
    return { lines, relation: sqlCommandResult?.relation };
  }

  /** A function as Spark must be given it for a call with no arguments, and for any other. */
  private async functions(
    { udf, zone, typeJson, surroundings }: Asking<"udf">,
    signal: AbortSignal,
  ): Promise<Message[]> {
    const { cluster } = this;
    await cluster.ready(signal);
    const work = { kind: "udf", udf, zone, destroyed: cluster.destroyedBroadcasts } as const;
    return Promise.all(
      [false, true].map((hasArguments) =>
        cluster.launcher.scalar(work, surroundings.modules ?? [], typeJson, hasArguments),
      ),
    );
  }

  private async heads({ paths, format, encoding }: Asking<"heads">, signal: AbortSignal): Promise<FileHead[]> {
    const { cluster } = this;
    const listing = await listFiles(cluster, paths, true, signal);
    const files = [...new Map(listing.files.map((file) => [file.path, file])).values()];
    if (files.length === 0) return [];
    if (!listing.isHadoop) return (await cluster.service("heads", [files, format, encoding], signal))[0];
    if (format === "parquet" || (format === null && files.every(({ path }) => PARQUET.test(path))))
      return files.map((file) => ({ ...file, format: "parquet", encoding: "", isCompressed: false, sample: "" }));
    const remote = files as HadoopFile[];
    for (const file of remote) this.hadoopFiles.set(file.path, file);
    const byKey = Object.fromEntries(remote.map((file) => [String(file.hash), file]));
    const heads = (await cluster.service("fedHeads", [byKey, format, encoding], signal, wholeFiles(files))).flat();
    const byPath = new Map(heads.map((head) => [head.path, head]));
    return files.map(({ path }) => byPath.get(path)!);
  }
}
