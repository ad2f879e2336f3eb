/** Saves to a plugin's file system, which can't rename: files go up one by one, and are taken back if one fails. */
import { createReadStream, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { discard } from "../io/scratch.js";
import { errorMessage, SparkError } from "../plan/errors.js";
import type { SaveMode } from "../plan/sql/engine.js";
import { asFolder, OVERWRITE_MARK, refuseUnfinished, type Listed } from "./remote-listing.js";
import type { RemoteStore } from "./remote-store.js";
import { logsAround, refuseWriting } from "./remote-tables.js";

const SUCCESS = "_SUCCESS";
/** Hadoop's S3A doesn't empty one either. */
const WHOLE_BUCKET = /^s3[an]?:\/\/[^/]*\/*$/i;

function checkReplacing({ system }: RemoteStore, path: string, mode: SaveMode, old: Listed[]): void {
  if (mode === "error") throw new SparkError(`${path} already exists.`);
  if (!system.remove) throw new SparkError(`Can't ${mode} ${path}: its file system can't remove files.`);
  if (mode === "overwrite" && WHOLE_BUCKET.test(path))
    throw new SparkError(`Can't overwrite ${path}: that would empty the whole bucket. Save to a folder in it.`);
  if (mode !== "append") return;
  if (old.some(({ url, size }) => size && !url.startsWith(asFolder(path))))
    throw new SparkError(`Can't append to ${path}: it is a file, and a save makes a folder.`);
  refuseUnfinished(old);
}

function upload(store: RemoteStore, folder: string, prefix: string, mode: SaveMode, old: Set<string>): void {
  const { system } = store;
  const files = (readdirSync(folder, { recursive: true }) as string[])
    .filter((name) => name !== SUCCESS && statSync(join(folder, name)).isFile())
    .map((name) => ({ url: prefix + name.replaceAll("\\", "/"), local: join(folder, name) }));
  const fresh = new Set(files.map(({ url }) => url));
  const success = prefix + SUCCESS;
  const mark = prefix + OVERWRITE_MARK;
  const replaces = mode === "overwrite" && old.size > 0;
  try {
    if (replaces) store.writeEmpty(mark);
    if (old.has(success)) store.remove([success]);
    store.each(files, ({ url, local }) => system.write!(url, createReadStream(local)));
  } catch (error) {
    try {
      if (system.remove) store.remove([...fresh].filter((url) => !old.has(url)));
      if (old.has(success)) store.writeEmpty(success);
      if (replaces && !old.has(mark)) store.remove([mark]);
    } catch {
      throw new SparkError(`${errorMessage(error)}\nSome of the new files may be left in ${prefix}.`, { cause: error });
    }
    throw error;
  }
  if (replaces) {
    store.remove([...old].filter((url) => !fresh.has(url) && url !== success && url !== mark));
    store.remove([mark]);
  }
  store.writeEmpty(success);
}

/** `save` writes to `folder`. `_SUCCESS` goes up last, and is absent while the output is incomplete. */
export function saveRemotely(
  store: RemoteStore,
  path: string,
  mode: SaveMode,
  folder: string,
  save: (local: string) => void,
): void {
  if (!store.system.write) throw new SparkError(`Can't write to ${path}: its file system can only be read.`);
  const prefix = asFolder(path);
  const old = store.list(prefix.slice(0, -1)).filter(({ url }) => `${url}/`.startsWith(prefix));
  if (old.length > 0 && mode === "ignore") return;
  if (mode !== "error" || old.length === 0) refuseWriting(path, [...old, ...logsAround(store, prefix.slice(0, -1))]);
  if (old.length > 0) checkReplacing(store, path, mode, old);
  try {
    save(folder);
    upload(store, folder, prefix, mode, new Set(old.map(({ url }) => url)));
  } finally {
    discard(folder);
  }
}
