/** Delta, Hudi and Iceberg tables and streaming output on a plugin's file system, by the rules for local folders. */
import { namesIn } from "../io/remote-copies.js";
import { refuseTable } from "../io/table-folders.js";
import { asFolder, type Chosen, type Listed } from "./remote-listing.js";
import type { RemoteStore } from "./remote-store.js";

const STREAM_LOG = "_spark_metadata";
const LOGS = ["_delta_log", ".hoodie", STREAM_LOG];
/** Iceberg's `metadata` is one only if `refuseTable` finds its files. */
const IN_LOG = new RegExp(`^(.*?)/((?:${[...LOGS, "metadata"].join("|").replace(".", "\\.")})/[^/]*)$`, "s");

/** A listing of `prefix` misses the log of a table that it is inside of, as `t/day=1` and `t/part-` are inside `t`. */
export function logsAround(store: RemoteStore, prefix: string): Listed[] {
  const table = asFolder(prefix.replace(/\/[^/]*$/, "").replace(/(\/[^/]*=[^/]*)+$/, ""));
  if (table.startsWith(prefix) || namesIn(table).length === 0) return [];
  return store.listIfAllowed(LOGS.map((log) => `${table}${log}/`));
}

/** The paths in each folder's log, by folder. */
function logsOf(listing: Listed[]): Map<string, string[]> {
  const logs = new Map<string, string[]>();
  for (const { url } of listing) {
    const [, folder, name] = IN_LOG.exec(url) ?? [];
    if (folder === undefined) continue;
    if (!logs.has(folder)) logs.set(folder, []);
    logs.get(folder)!.push(name);
  }
  return logs;
}

/** After its version, each line of a batch names a file. */
function finishedFiles(store: RemoteStore, folder: string, log: string[]): Set<string | undefined> {
  const batches = log.filter((name) => /\/\d+(\.compact)?$/.test(name)).map((name) => `${folder}/${name}`);
  const lines = store.texts(batches).flatMap((text) => text.split("\n").slice(1));
  return new Set(lines.map((line) => /"path":"[^"]*\/([^"/]+)"/.exec(line)?.[1]));
}

/** The files that `path` may give. One that is named by itself is read for what it holds, and so is a log. */
export function finishedOnly(
  store: RemoteStore,
  path: string,
  files: Chosen[],
  listing: Listed[],
  isTableReader: boolean,
): Chosen[] {
  const dropped = new Set<Chosen>();
  for (const [folder, log] of logsOf(listing)) {
    const isInLog = (url: string): boolean => url.startsWith(`${folder}/${log[0].split("/")[0]}/`);
    const inside = files.filter(({ url }) => url !== path && url.startsWith(`${folder}/`) && !isInLog(url));
    if (inside.length === 0) continue;
    if (!log.every((name) => name.startsWith(STREAM_LOG))) {
      refuseTable(folder, log, "read");
      continue;
    }
    const finished = finishedFiles(store, folder, log);
    const unfinished = inside.filter(({ url }) => !finished.has(namesIn(url).at(-1)) && !/\/[._][^/]*$/.test(url));
    const mayDrop = isTableReader && finished.size > 0 && asFolder(path) === asFolder(folder);
    if (unfinished.length > 0 && !mayDrop) refuseTable(folder, log, "read");
    for (const file of unfinished) dropped.add(file);
  }
  return files.filter((file) => !dropped.has(file));
}

/** Throws if `path` is a table, or would be part of one. */
export function refuseWriting(path: string, listing: Listed[]): void {
  for (const [folder, log] of logsOf(listing))
    if (asFolder(path).startsWith(`${folder}/`)) refuseTable(folder, log, "write");
}
