/**
 * Input files on a cluster. Node reads `file:` paths by itself, as it does when embedded. Any other path is Hadoop's,
 * and Spark's readers bring its bytes: whole files, or the lines of each split.
 */
import { posix } from "node:path";
import type { InputFile } from "../../io/paths.js";
import { refuseTable } from "../../io/table-folders.js";
import { SparkError } from "../../plan/errors.js";
import type { Operation } from "../../plan/nodes.js";
import type { Settings } from "../../plan/settings.js";
import { leavesOf, type FileSplit, type Input, type Slice } from "../../plan/task.js";
import { sum, type Dataset, type Layout } from "../stages/dataset.js";
import type { PendingTask } from "../stages/scheduler.js";
import type { Cluster } from "./cluster.js";
import { project, read, type Message } from "./plans.js";
import type { Route } from "./routes.js";

export interface HadoopSource {
  dataset: Dataset;
  feed: "lines" | "file";
  splitBytes: number;
  /** How many splits each file has. */
  splits: Map<string, number>;
}

export interface HadoopFile extends InputFile {
  /** The key of the rows of its first split. */
  hash: bigint;
}

export interface Listing {
  files: InputFile[];
  isHadoop: boolean;
}

interface HadoopSplit {
  source: HadoopSource;
  split: FileSplit;
  /** The key of its rows. */
  key: string;
}

const HAS_SCHEME = /^[a-z][a-z0-9+.-]+:\//i;
const UNSPLITTABLE = /\.(gz|gzip|zst|zstd|lz4|snappy|deflate)$/;
/** Node unpacks only gzip. */
const PACKED_FOR_SPARK = /\.(bz2|zst|zstd|lz4|snappy|deflate)$/;
const MIN_SPLIT_BYTES = 1024 * 1024;
const MAX_WHOLE_BYTES = 2 ** 31 - 16;
const FILE_KEY = "xxhash64(_metadata.file_path)";
/** The logs of Delta and Hudi tables, which Spark's listings hide. */
const HIDDEN_LOGS = ["_delta_log", ".hoodie"];
const origins = new WeakMap<Input, HadoopSplit>();

export const hadoopSplits = (slice: Slice): HadoopSplit[] =>
  leavesOf(slice).flatMap(({ input }) => origins.get(input) ?? []);

export async function qualified(cluster: Cluster, path: string): Promise<string> {
  if (HAS_SCHEME.test(path)) return path;
  const home = await cluster.home();
  return path.startsWith("/") ? /^[^:]+:(\/\/[^/]*)?/.exec(home)![0] + path : `${home.replace(/\/$/, "")}/${path}`;
}

/** Null if the URL is Hadoop's. As in Hadoop, nothing in it is escaped. */
export const filePath = (url: string): string | null =>
  url.startsWith("file:") ? url.replace(/^file:(\/\/[^/]*)?/, "") : null;

/** Whether a folder is `inner`, or has it inside. Either URL may leave out the host. */
export function holds(folder: string, inner: string): boolean {
  const [[schemeA, hostA, a], [schemeB, hostB, b]] = [folder, inner].map((url) => {
    const [, scheme, host = "", path] = /^([^:]+):(?:\/\/([^/]*))?(.*)$/s.exec(url)!;
    return [scheme.toLowerCase(), host, posix.join("/", path, "/")];
  });
  return schemeA === schemeB && (hostA === hostB || !hostA || !hostB) && b.startsWith(a);
}

/** The executors' working folder: the server's own, if that is on a disk. */
export const workingFolder = async (cluster: Cluster): Promise<string> => filePath(await cluster.home()) ?? "";

export function exists(cluster: Cluster, url: string): Promise<boolean> {
  const root = read("binaryFile", [url], { __globPaths__: "false", recursiveFileLookup: "true" });
  return cluster.client.call("AnalyzePlan", { schema: { plan: { root } } }).then(
    () => true,
    (error: Error) => (error.message.includes("PATH_NOT_FOUND") ? false : Promise.reject(error)),
  );
}

/** Throws if `root`, a folder or a pattern, is a table whose log says which of its files are current. */
async function refuseHadoopTable(cluster: Cluster, root: string, files: InputFile[]): Promise<void> {
  const named = root.replace(/\/[^/]*[*?[{].*$/s, "").replace(/\/+$/, "");
  const folder = named.replace(/(\/[^/]*=[^/]*)+$/, "");
  const names = files.flatMap(({ path }) => (path.startsWith(`${folder}/`) ? path.slice(folder.length + 1) : []));
  refuseTable(folder, names, "read");
  // An account may be allowed to read the folder and nothing beside it.
  const found = await Promise.all(HIDDEN_LOGS.map((log) => exists(cluster, `${folder}/${log}`).catch(() => false)));
  refuseTable(
    folder,
    HIDDEN_LOGS.filter((_, i) => found[i]),
    "read",
  );
}

export async function listFiles(
  cluster: Cluster,
  given: string[],
  entersPartitions: boolean,
  signal: AbortSignal,
): Promise<Listing> {
  const items = given.flatMap((paths) => paths.split(/,(?![^{]*\})/).filter(Boolean));
  const urls = await Promise.all(items.map((item) => qualified(cluster, item)));
  if (urls.every((url) => filePath(url) !== null)) {
    const [files] = await cluster
      .service("list", [urls.map(filePath), "/", entersPartitions], signal)
      .catch((error: unknown) => {
        if (!(error instanceof SparkError) || !/^Input pa/.test(error.message)) throw error;
        throw new SparkError(
          `${error.message.replace(/[^.?]$/, "$&.")} Paths are the cluster's, not those of this machine.`,
        );
      });
    return { files, isHadoop: false };
  }
  const lists = urls.map(async (root) => {
    const listing = project(read("binaryFile", [root], { recursiveFileLookup: "true" }), "path", "length", FILE_KEY);
    const rows = await cluster.rows(listing, signal).catch((error: unknown) => {
      throw error instanceof SparkError && error.message.includes("PATH_NOT_FOUND")
        ? new SparkError(`Input path does not exist: ${root}`)
        : error;
    });
    const files = rows.map(([path, size, hash]) => ({
      path: path as string,
      size: Number(size),
      hash: hash as bigint,
    }));
    if (files.some(({ path }) => path !== root)) await refuseHadoopTable(cluster, root, files);
    const base = (path: string): string => (/[*?[{]/.test(root) ? path : root.replace(/\/+$/, ""));
    return files.map((file) => ({ ...file, root: base(file.path) })).sort((a, b) => (a.path < b.path ? -1 : 1));
  });
  return { files: (await Promise.all(lists)).flat(), isHadoop: true };
}

export function wholeFiles(files: InputFile[]): Message {
  const large = files.find(({ size }) => size > MAX_WHOLE_BYTES);
  if (large)
    throw new SparkError(
      `${large.path} must be read whole, and Spark can't hold over 2 GB so. Use textFile, spark.read.csv or spark.read.json.`,
    );
  const paths = [...new Set(files.map(({ path }) => path))];
  return project(
    read("binaryFile", paths, { __globPaths__: "false", recursiveFileLookup: "true" }),
    `${FILE_KEY} as key`,
    "content as data",
  );
}

/** A partition for each split, as in Spark's own `textFile`. */
export function hadoopLayout<Split extends FileSplit>(
  source: Omit<HadoopSource, "splits">,
  splits: (Split & { hash: bigint })[],
  inputOf: (split: Split) => Input,
): Layout {
  const starts = new Map<string, Set<number>>();
  for (const { path, start } of splits) starts.set(path, (starts.get(path) ?? new Set<number>()).add(start));
  const whole = { ...source, splits: new Map([...starts].map(([path, own]) => [path, own.size])) };
  return {
    count: splits.length,
    partitioning: null,
    bytes: sum(splits.map(({ start, end }) => end - start)),
    slice(index) {
      const split = splits[index];
      const input = inputOf(split);
      origins.set(input, { source: whole, split, key: String(split.hash ^ BigInt(split.start)) });
      return { input, calls: [] };
    },
  };
}

export function hadoopFilesLayout(
  dataset: Dataset,
  { format, minPartitions }: Operation & { kind: "files" },
  files: HadoopFile[],
  settings: Settings,
): Layout {
  const total = sum(files.map(({ size }) => size));
  const share = minPartitions
    ? Math.floor(total / minPartitions)
    : Math.max(MIN_SPLIT_BYTES, Math.ceil(total / settings.cores));
  const splitBytes = Math.max(1, Math.min(settings.maxSplitBytes, share));
  const isLines =
    format === "lines" && files.some(({ path, size }) => size > splitBytes || PACKED_FOR_SPARK.test(path));
  const splits = files.flatMap(({ path, size, hash }) => {
    const step = isLines && !UNSPLITTABLE.test(path) ? splitBytes : size;
    return Array.from({ length: Math.ceil(size / step) }, (_, i) => ({
      path,
      hash,
      start: i * step,
      end: Math.min(size, (i + 1) * step),
    }));
  });
  return hadoopLayout({ dataset, feed: isLines ? "lines" : "file", splitBytes }, splits, (split) => ({
    kind: "files",
    format,
    splits: [{ ...split }],
  }));
}

export function hadoopRoute({ feed, splitBytes, splits }: HadoopSource, pending: PendingTask[]): Route {
  const wanted = pending.map(([, slice]) => hadoopSplits(slice)[0]);
  const tasks = pending.map(([partition, slice], i) => ({ partition, slice, key: wanted[i].key }));
  const keys = [...new Set(tasks.map(({ key }) => key))];
  const paths = [...new Set(wanted.map(({ split }) => split.path))];
  const isPartial = keys.length < sum(paths.map((path) => splits.get(path)!));
  // These make Spark cut the files where we did. If some splits are unwanted, none may share a partition.
  const options = {
    "spark.sql.files.maxPartitionBytes": String(splitBytes),
    "spark.sql.files.openCostInBytes": String(isPartial ? splitBytes : Math.ceil(splitBytes / 64)),
    "spark.sql.files.minPartitionNum": "1",
    "spark.sql.files.maxPartitionNum": String(2 ** 31 - 1),
    "spark.sql.files.ignoreCorruptFiles": "false",
    "spark.sql.files.ignoreMissingFiles": "false",
  };
  if (feed === "file")
    return {
      feed,
      tasks,
      options,
      input: wholeFiles(wanted.map(({ split }) => ({ path: split.path, size: split.end }))),
    };
  const lines = read("text", paths, { __globPaths__: "false", recursiveFileLookup: "true" });
  const input = project(
    lines,
    `${FILE_KEY} ^ _metadata.file_block_start as key`,
    "concat(cast(value as binary), x'0A') as data",
  );
  return { feed, tasks, options, input, only: isPartial ? keys : undefined };
}
