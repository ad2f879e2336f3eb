import { homedir } from "node:os";
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { errorMessage, SparkError } from "../plan/errors.js";

function pathOfUrl(url: string): string {
  try {
    return fileURLToPath(url.replace(/[?#]|%(?![0-9a-f]{2})/gi, encodeURIComponent));
  } catch (error) {
    throw new SparkError(`${url} names no file here (${errorMessage(error)}). Write it as file:///folder/name.`);
  }
}

/** The absolute path for one that may be relative to `folder`, start with `~`, or be a `file:` URL. */
export function localPath(path: string, folder: string): string {
  if (path.startsWith("file:")) return resolve(pathOfUrl(path));
  const scheme = /^([a-z][a-z0-9+.-]+):\/\//i.exec(path)?.[1];
  if (scheme)
    throw new SparkError(
      `Can't use ${scheme}:// paths on this machine alone: no plugin adds that file system. ` +
        "To use a Spark cluster's, start with --master sc://host:15002.",
    );
  return resolve(folder, path.replace(/^~(?=$|[\\/])/, homedir));
}
