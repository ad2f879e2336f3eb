/** The files of plugins' file systems. Tasks fetch their own splits for an RDD; for the rest, files pass through the local disk. */
import { createReadStream, createWriteStream, mkdirSync, readdirSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { pipeline } from "node:stream/promises";
import { capture } from "../closure/capture.js";
import { listFiles } from "../io/paths.js";
import { discard } from "../io/scratch.js";
import { SparkError } from "../plan/errors.js";
import type { FileSystem, ListedFile } from "../plan/file-system.js";
import type { RemoteInput } from "../plan/nodes.js";
import type { SaveMode } from "../plan/sql/engine.js";
import { loadProvider } from "./shipped-plugins.js";
import type { SparkContext } from "./spark-context.js";

/** By scheme, in lower case. */
export const fileSystems = new Map<string, FileSystem>();

type Listed = Pick<ListedFile, "url"> & Partial<ListedFile>;

interface Chosen {
  /** The paths as they are in `folder`. */
  local: string;
  folder: string;
  files: (Listed & { copy: string })[];
}

export class RemoteFiles {
  private copies = 0;

  constructor(
    private readonly sc: SparkContext,
    private readonly scratch: string,
  ) {}

  /** A local path with copies of the files. */
  input(path: string): string {
    const system = this.systemOf(path);
    if (!system) return path;
    const { local, files } = this.choose(system, path, true);
    this.each(files, async ({ url, copy }) => pipeline(await system.read(url), createWriteStream(copy)));
    return local;
  }

  /** The files as tasks can fetch them piecemeal; or, if their file system can't do that, as `input` gives them. */
  rangedInput(path: string): { paths: string; remote?: RemoteInput } {
    const system = this.systemOf(path);
    if (!system) return { paths: path };
    const { files, folder } = this.choose(system, path, false);
    discard(folder);
    if (files.some(({ size }) => size === undefined)) return { paths: this.input(path) };
    const { bytes } = capture(system, { failure: "Can't send", subject: `the file system of ${path}` });
    return {
      paths: path,
      remote: { system: bytes, files: files.map(({ url, size, version }) => ({ path: url, size: size!, version })) },
    };
  }

  /** `_SUCCESS` is written last, and is absent while the folder is incomplete. */
  output(path: string, mode: SaveMode, save: (local: string) => void): void {
    const system = this.systemOf(path);
    if (!system) return save(path);
    const prefix = path.replace(/\/*$/, "/");
    if (!system.write) throw new SparkError(`Can't write to ${path}: its file system can only be read.`);
    const old = this.list(system, prefix.slice(0, -1))
      .map(({ url }) => url)
      .filter((url) => `${url}/`.startsWith(prefix));
    if (old.length > 0 && mode === "ignore") return;
    if (old.length > 0 && mode === "error") throw new SparkError(`${path} already exists.`);
    if (old.length > 0 && !system.remove)
      throw new SparkError(`Can't ${mode} ${path}: its file system can't remove files.`);
    const folder = this.newFolder();
    try {
      save(folder);
      const names = (readdirSync(folder, { recursive: true }) as string[]).filter((name) =>
        statSync(join(folder, name)).isFile(),
      );
      const urlOf = (name: string): string => prefix + name.replaceAll("\\", "/");
      const fresh = new Set(names.map(urlOf));
      const remove = (urls: string[]): void => this.each(urls, (url) => system.remove!(url));
      const upload = (some: string[]): void =>
        this.each(some, (name) => system.write!(urlOf(name), createReadStream(join(folder, name))));
      if (old.length > 0) remove(old.filter((url) => url === urlOf("_SUCCESS")));
      upload(names.filter((name) => name !== "_SUCCESS"));
      if (mode === "overwrite") remove(old.filter((url) => !fresh.has(url)));
      upload(["_SUCCESS"]);
    } finally {
      discard(folder);
    }
  }

  private newFolder(): string {
    return join(this.scratch, `remote-${this.copies++}`);
  }

  private systemOf(path: string): FileSystem | undefined {
    const scheme = /^([^:/]+):\/\//.exec(path)?.[1].toLowerCase() ?? "";
    if (!fileSystems.has(scheme)) loadProvider(scheme);
    const system = fileSystems.get(scheme);
    return system?.configured?.(new Map(this.sc.getConf().getAll())) ?? system;
  }

  /** Empty stand-ins let the usual rules for globs, folders and hidden files pick the files. */
  private choose(system: FileSystem, paths: string, entersPartitions: boolean): Chosen {
    const folder = this.newFolder();
    const localOf = (url: string): string => {
      const parts = url.replace("://", "/").split("/");
      if (parts.includes("..")) throw new SparkError(`Can't read ${url}: it has .. in its path.`);
      return join(folder, ...parts);
    };
    const items = paths.split(/,(?=\w+:\/\/)/);
    const listed = new Map<string, Listed>();
    for (const path of items) {
      const isGlob = /[*?[{]/.test(path);
      const found = this.list(system, path.replace(/[*?[{].*/s, "")).filter(
        ({ url }) => !url.endsWith("/") && (isGlob || `${url}/`.startsWith(path.replace(/\/*$/, "/"))),
      );
      if (found.length === 0) throw new SparkError(`Input path does not exist: ${path}`);
      for (const file of found) listed.set(localOf(file.url), file);
    }
    // Some tools mark a folder with an empty file of its name.
    for (const local of [...listed.keys()].sort().reverse()) {
      mkdirSync(dirname(local), { recursive: true, mode: 0o700 });
      if (!statSync(local, { throwIfNoEntry: false })?.isDirectory()) writeFileSync(local, "");
      else if (listed.get(local)!.size) throw new SparkError(`${listed.get(local)!.url} is both a file and a folder.`);
    }
    const local = items.map(localOf).join(",");
    const files = listFiles(local, folder, entersPartitions).map(({ path }) => ({ ...listed.get(path)!, copy: path }));
    return { local, folder, files };
  }

  private list(system: FileSystem, prefix: string): Listed[] {
    const listed = this.sc.parallelize([prefix], 1).flatMap((start) => system.list(start));
    return listed.collect().map((file) => (typeof file === "string" ? { url: file } : file));
  }

  private each<T extends string | object>(items: T[], action: (item: T) => void | Promise<void>): void {
    if (items.length > 0) this.sc.parallelize(items).map(action).count();
  }
}
