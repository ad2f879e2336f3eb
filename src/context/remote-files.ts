/** The files of plugins' file systems. Tasks fetch their own splits for an RDD; for the rest, files pass through the local disk. */
import { createWriteStream, mkdirSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { pipeline } from "node:stream/promises";
import { capture } from "../closure/capture.js";
import { copyOf, recordCopies } from "../io/remote-copies.js";
import { SparkError } from "../plan/errors.js";
import type { FileSystem } from "../plan/file-system.js";
import type { RemoteInput } from "../plan/nodes.js";
import type { SaveMode } from "../plan/sql/engine.js";
import { dataFiles, filesAt, prefixOf, type Chosen } from "./remote-listing.js";
import { saveRemotely } from "./remote-output.js";
import { RemoteStore } from "./remote-store.js";
import { finishedOnly, logsAround } from "./remote-tables.js";
import { loadProvider } from "./shipped-plugins.js";
import type { SparkContext } from "./spark-context.js";

/** By scheme, in lower case. */
export const fileSystems = new Map<string, FileSystem>();

function systemOf(path: string): FileSystem | undefined {
  const scheme = /^([^:/]+):\/\//.exec(path)?.[1].toLowerCase() ?? "";
  if (!fileSystems.has(scheme)) loadProvider(scheme);
  return fileSystems.get(scheme);
}

export class RemoteFiles {
  private folders = 0;

  constructor(
    private readonly sc: SparkContext,
    private readonly scratch: string,
    private readonly notice: (text: string) => void,
  ) {}

  /** A local path that stands for copies of the files. */
  input(path: string): string {
    const store = this.storeOf(path, "read");
    return store ? this.copy(store, path, this.choose(store, path, true)) : path;
  }

  /** The files as tasks can fetch them piecemeal; or, if their file system can't do that, as `input` gives them. */
  rangedInput(path: string): { paths: string; remote?: RemoteInput } {
    const store = this.storeOf(path, "read");
    if (!store) return { paths: path };
    const files = this.choose(store, path, false);
    if (files.some(({ size }) => size === undefined)) return { paths: this.copy(store, path, files) };
    const { bytes } = capture(store.system, { failure: "Can't send", subject: `the file system of ${path}` });
    return {
      paths: path,
      remote: { system: bytes, files: files.map(({ url, size, version }) => ({ path: url, size: size!, version })) },
    };
  }

  output(path: string, mode: SaveMode, save: (local: string) => void): void {
    const store = this.storeOf(path, "save");
    if (store) saveRemotely(store, path, mode, this.newFolder(), save);
    else save(path);
  }

  private newFolder(): string {
    return join(this.scratch, `remote-${this.folders++}`);
  }

  private storeOf(path: string, operation: string): RemoteStore | undefined {
    const system = systemOf(path);
    if (!system) return undefined;
    return new RemoteStore(this.sc, system.configured?.(new Map(this.sc.getConf().getAll())) ?? system, operation);
  }

  private choose(store: RemoteStore, paths: string, entersPartitions: boolean): Chosen[] {
    return paths.split(/,(?=[\w+.-]+:\/\/)/).flatMap((path) => {
      if (systemOf(path) !== systemOf(paths))
        throw new SparkError(`${paths} names several file systems. Read each by itself, and join them with union.`);
      const listing = store.list(prefixOf(path));
      const isOneFile = listing.some(({ url, size }) => url === path && size !== 0);
      const logs = isOneFile ? [] : logsAround(store, prefixOf(path));
      const found = filesAt(path, listing, this.notice);
      return dataFiles(
        finishedOnly(store, path, found, [...listing, ...logs], entersPartitions),
        listing,
        entersPartitions,
      );
    });
  }

  private copy(store: RemoteStore, paths: string, files: Chosen[]): string {
    const { system } = store;
    const copies = files.map(({ url, depth }) => copyOf(url, depth, this.newFolder()));
    const wanted = files.map((file, i) => ({ ...file, path: copies[i].path }));
    store.each(wanted, async ({ url, size, version, path }) => {
      mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
      const range = size ? { start: 0, end: size, version } : undefined;
      await pipeline(await system.read(url, range), createWriteStream(path));
      if (size !== undefined && statSync(path).size !== size)
        throw new SparkError(`${url} has changed since it was listed. Read it again.`);
    });
    return recordCopies(paths, copies, this.newFolder());
  }
}
