/** Has Spark run a stage's tasks. Spark places them, retries them, and moves their blocks. */
import type { Goal } from "../../plan/engine.js";
import { SparkError } from "../../plan/errors.js";
import type { Operation } from "../../plan/nodes.js";
import { leavesOf, type Slice, type Input } from "../../plan/task.js";
import { allOf, Dataset, sum, type Layout, type StoredPartitions } from "../stages/dataset.js";
import { store } from "../stages/goals.js";
import { detectedFilesLayout, filesLayout } from "../stages/narrow-layouts.js";
import {
  Scheduler,
  type JobRun,
  type Output,
  type PendingTask,
  type Services,
  type Stage,
  type StageSpec,
  type TaskResult,
} from "../stages/scheduler.js";
import type { Cluster } from "./cluster.js";
import { isLoss } from "./failures.js";
import { digestOf } from "./bundles.js";
import { openOutput, storeCheckpoint } from "./outputs.js";
import { Piece } from "./pieces.js";
import { filter, project } from "./plans.js";
import { runRoute } from "./route-run.js";
import { emptyRoute, FedBuilder, fedInputs, needsOf, routesOf, type Route } from "./routes.js";
import { hadoopFilesLayout, hadoopLayout, hadoopSplits, listFiles, workingFolder, type HadoopFile } from "./sources.js";

export interface SparkStageSpec extends StageSpec {
  /** Where a save's tasks write. */
  staging?: string;
  /** Gets the pieces of a stage that hands lines to Spark. They are the caller's to release. */
  pieces?: Piece[];
  /** For a stage whose tasks are whatever partitions a query has. */
  query?: object;
  /** Whether Spark should forget how its output was made. */
  standsAlone?: boolean;
}

type Rows = Operation & { kind: "clusterRows" };

/** Values of `parallelize` that are larger are uploaded once, and not with every stage. */
const MAX_INLINE_BYTES = 64 * 1024;
const MAX_LOSSES = 8;
/** The records in each partition of a Dataset, when its query first ran. */
const counts = new WeakMap<Layout, number[]>();
let lastPiece = 0;

export class SparkScheduler extends Scheduler {
  private losses = 0;

  constructor(
    services: Services,
    readonly jobRun: JobRun,
    readonly cluster: Cluster,
    /** The files that listings have found outside `file:`, by their paths. */
    private readonly hadoopFiles: Map<string, HadoopFile>,
  ) {
    super(services, jobRun);
  }

  get signal(): AbortSignal {
    return this.controller.signal;
  }

  sourceLayout(dataset: Dataset): Promise<Layout> | null {
    const { operation } = dataset;
    if (operation.kind === "clusterRows") return this.rowsLayout(dataset, operation);
    if (operation.kind === "files")
      return listFiles(this.cluster, [operation.paths], false, this.signal).then(({ files, isHadoop }) =>
        isHadoop
          ? hadoopFilesLayout(dataset, operation, files as HadoopFile[], this.settings)
          : filesLayout(operation, this.settings, files),
      );
    if (operation.kind !== "detectedFiles") return null;
    const splits = operation.partitions.flat();
    if (!splits.some(({ path }) => this.hadoopFiles.has(path))) return Promise.resolve(detectedFilesLayout(operation));
    const hashed = splits.map((split) => ({ ...split, hash: this.hadoopFiles.get(split.path)!.hash }));
    const source = { dataset, feed: "file", splitBytes: this.settings.maxSplitBytes } as const;
    return Promise.resolve(
      hadoopLayout(source, hashed, (split) => ({
        kind: "detectedFiles",
        reader: operation.reader,
        splits: [{ ...split }],
      })),
    );
  }

  openOutput(goal: Goal & { kind: "save" }): Promise<Output> {
    return openOutput(this, goal);
  }

  async checkpoint(dataset: Dataset, folder: string | null): Promise<void> {
    const { site } = dataset;
    const source = dataset.withSteps(site);
    const spec = { name: "checkpoint", site, source, standsAlone: folder === null };
    const stored = await store(spec, this);
    if (folder !== null) await storeCheckpoint(this, stored, folder);
    if (dataset.checkpoint) return stored.clear();
    dataset.cutLineage(stored, true);
    this.services.stored(stored.bytes);
  }

  protected newBuilder(): FedBuilder {
    return new FedBuilder();
  }

  /**
   * A cache is filled by a stage of its own. Spark may compute a piece again at any time, and must not then repeat an
   * action's effects. A file that a task reads beside other input is cached too, since only stored blocks can be moved.
   */
  protected override async prepare(builder: FedBuilder, tasks: PendingTask[]): Promise<boolean> {
    await this.cluster.ready(this.signal);
    const [first] = builder.caching.values();
    if (first) {
      const { dataset } = first;
      const wanted = [...builder.caching.values()].flatMap((other) =>
        other.dataset === dataset ? other.partition : [],
      );
      for (const choice of builder.choices) this.job.choices.add(choice);
      await this.fill(dataset, [...new Set(wanted)]);
      return true;
    }
    if (await this.shareSmallPieces(builder, tasks).catch((error: unknown) => this.noteLoss(error, builder)))
      return true;
    const mixed = tasks.flatMap(([, slice]) => {
      const splits = hadoopSplits(slice);
      return splits.length + needsOf(slice, builder.pieces).length > 1 ? splits : [];
    });
    for (const { source } of mixed) source.dataset.persist();
    return mixed.length > 0;
  }

  protected async dispatch(
    stage: Stage & SparkStageSpec,
    builder: FedBuilder,
    tasks: PendingTask[],
    done: (partition: number) => void,
  ): Promise<void> {
    const { cluster, controller } = this;
    const surroundings = { argv: this.surroundings.argv, env: {}, folder: await workingFolder(cluster) };
    const work = {
      stage: { ...this.define(stage, builder), surroundings, broadcastFolder: "" },
      shared: [...builder.pieces.values()].flatMap(({ shared }) => shared ?? []),
      staging: stage.staging ?? null,
      destroyed: cluster.destroyedBroadcasts,
    };
    await Promise.all(tasks.flatMap(([, slice]) => leavesOf(slice).map((leaf) => this.uploadRecords(leaf))));
    const run = async (route: Route): Promise<void> => {
      const piece = stage.sink.kind === "shuffle" || stage.pieces ? new Piece(++lastPiece, cluster) : null;
      const answered = new Set<number>();
      const accept = (partition: number, result: TaskResult): void => {
        answered.add(partition);
        this.accept(stage, partition, result);
        done(partition);
      };
      try {
        await runRoute(route, {
          ...{ cluster, run: this.jobRun, stage, work, piece, accept },
          standsAlone: stage.standsAlone ?? false,
        });
      } finally {
        if (piece && stage.pieces && answered.size > 0) stage.pieces.push(piece);
        else piece?.release();
      }
      if (route.feed === "rows") {
        stage.tracker!.tasks = answered.size;
        return done(0);
      }
      const silent = route.tasks.filter(({ partition }) => !answered.has(partition));
      if (silent.length === 0) return;
      if (!route.options) throw new SparkError(`Spark ran no task for partition ${silent[0].partition}.`);
      await run(emptyRoute({ ...route, tasks: silent }));
    };
    const routes: Route[] = stage.query
      ? [
          {
            feed: "rows",
            input: project(stage.query, "0L as key", "data"),
            runsEmpty: true,
            tasks: [{ key: "0", partition: 0, slice: tasks[0][1] }],
          },
        ]
      : routesOf(tasks, builder.pieces);
    await Promise.all(
      routes.map((route) =>
        run(route)
          .catch((error: unknown) => this.noteLoss(error, builder))
          .catch((error: unknown) => controller.abort(error)),
      ),
    );
  }

  /** Spark doesn't say which piece was lost, so all that the stage reads are made again. Other errors are thrown. */
  private noteLoss(error: unknown, { pieces, stores }: FedBuilder): true {
    if (!isLoss(error) || pieces.size === 0 || ++this.losses > MAX_LOSSES) throw error;
    for (const piece of pieces.values()) piece.markLost();
    for (const stored of stores) stored.verify();
    return true;
  }

  private async fill(dataset: Dataset, partitions: number[]): Promise<void> {
    const { site, operation, layout } = dataset;
    const stored =
      operation.kind === "clusterRows" && counts.has(layout!)
        ? await this.storeRows(dataset, operation)
        : await store({ name: site.operator, site, source: layout! }, this, partitions);
    for (const [partition, written] of stored.files) {
      if (!dataset.cache || dataset.cache.files.has(partition)) continue;
      this.keep(dataset.cache, partition, written, site);
      stored.files.delete(partition);
    }
    stored.clear();
  }

  /** The small side of a join passes through the driver to every executor, so that the large side can stay where it is. */
  private async shareSmallPieces({ pieces }: FedBuilder, tasks: PendingTask[]): Promise<boolean> {
    const readers = new Map<Piece, number>();
    for (const [, slice] of tasks.filter((task) => leavesOf(task[1]).length > 1))
      for (const { parts, buckets } of fedInputs(slice))
        for (const [id, units] of buckets ? [] : parts) {
          const piece = pieces.get(id)!;
          if (!units || piece.places.size === 1) readers.set(piece, (readers.get(piece) ?? 0) + 1);
        }
    for (const [piece, count] of readers) {
      if (piece.shared || count < tasks.length || piece.bytes > this.settings.broadcastThreshold) continue;
      const rows = await this.cluster.rows(project(filter(piece.rows, "bucket >= 0"), "data"), this.signal);
      const bytes = Buffer.concat(rows.map(([data]) => data as Uint8Array));
      const file = `blocks-${piece.id}-${digestOf(bytes)}`;
      await this.cluster.client.upload(`files/${file}`, () => bytes);
      piece.shared = file;
    }
    return false;
  }

  private async uploadRecords(leaf: Slice): Promise<void> {
    if (leaf.input.kind !== "records") return;
    const { blocks, classes } = leaf.input.records;
    if (sum(blocks.map(({ length }) => length)) <= MAX_INLINE_BYTES) return;
    const bytes = Buffer.concat(blocks);
    const file = `records-${digestOf(bytes)}`;
    let offset = 0;
    leaf.input = {
      kind: "stored",
      classes,
      stored: [{ file, extents: blocks.flatMap(({ length }) => [(offset += length) - length, length]) }],
    };
    await this.cluster.client.upload(`files/${file}`, () => bytes);
  }

  private async storeRows({ site, layout }: Dataset, { lines, decode }: Rows): Promise<StoredPartitions> {
    const slice: Layout["slice"] = (_, builder) => {
      const input: Input = { kind: "files", format: "lines", splits: [{ path: "rows", start: 0, end: 0 }] };
      return builder.extend({ input, calls: [] }, [decode], site, 0, 1);
    };
    const spec = { name: site.operator, site, source: { count: 1, slice }, query: lines };
    const stored = await store(spec, this);
    const before = layout && counts.get(layout);
    if (before) {
      if (before.length !== stored.files.size || before.some((records, i) => stored.files.get(i)?.records !== records))
        throw new SparkError(
          "An executor was lost with a Dataset's rows, and its query now gives others. Make the RDD again.",
        );
    }
    return stored;
  }

  /** How many partitions a query has is only known once it has run, so its rows are kept. */
  private async rowsLayout(dataset: Dataset, operation: Rows): Promise<Layout> {
    const stored = await this.storeRows(dataset, operation);
    const count = stored.files.size;
    const inner = (dataset.inner = new Dataset(dataset.id, dataset.site, operation, []));
    inner.cache = stored;
    inner.layout = { count, partitioning: null, bytes: stored.bytes, slice: (_, builder) => builder.read([], null) };
    counts.set(
      inner.layout,
      allOf(count).map((i) => stored.files.get(i)!.records),
    );
    this.services.stored(stored.bytes);
    return { ...inner.layout, slice: (index, builder) => builder.slice(inner, index) };
  }
}
