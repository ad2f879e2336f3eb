/** From what a user typed (a file, folder, glob or comma list) to a list of files. */
import { existsSync, readdirSync, statSync } from "node:fs";
import { basename, dirname, join, resolve, sep } from "node:path";
import type * as TinyGlobby from "tinyglobby";
import { errorCode, errorMessage, SparkError } from "../plan/errors.js";
import { didYouMean, nearest } from "../plan/nearest.js";
import { fingerprintOf, type Fingerprint } from "./file-changes.js";
import { load } from "./lazy.js";
import { localPath } from "./local-path.js";
import { copiesOf } from "./remote-copies.js";
import { TableFolders } from "./table-folders.js";

export interface InputFile {
  path: string;
  size: number;
  /** The file or folder that was named, or that a glob matched. */
  root?: string;
  /** What the user knows it as, if it is a copy. */
  url?: string;
  listed?: Fingerprint;
}

/** Hadoop's rule, which keeps `_SUCCESS` and checksum files out of the data. */
function isHidden(path: string, entersPartitions: boolean): boolean {
  const name = basename(path);
  return /^[._]/.test(name) && !(entersPartitions && /^_.*=/.test(name));
}

const GLOB_CHARACTER = /[*?[{]/;

/** Commas inside `{a,b}` belong to the glob. */
const splitList = (paths: string): string[] => paths.split(/,(?![^{]*\})/);

function missing(path: string): SparkError {
  const stem = (name: string): string => name.toLowerCase().replace(/\.[^.]*$/, "");
  let missed = path;
  while (!existsSync(dirname(missed)) && dirname(missed) !== missed) missed = dirname(missed);
  const siblings = statSync(dirname(missed), { throwIfNoEntry: false })?.isDirectory()
    ? readdirSync(dirname(missed))
    : [];
  const wanted = basename(missed);
  const near = [
    ...siblings.filter((name) => stem(name) === stem(wanted)),
    ...nearest(wanted, siblings, 3, Math.min(3, wanted.length / 3)),
  ];
  const names = [...new Set(near)].slice(0, 3).map((name) => (missed === path ? name : join(dirname(missed), name)));
  return new SparkError(`Input path does not exist: ${path}${names.length > 0 ? `.${didYouMean(names)}` : ""}`);
}

/** With `entersPartitions`, folders named `key=value` are read too. */
function filesAt(path: string, entersPartitions: boolean, tables: TableFolders): InputFile[] {
  const stats = statSync(path);
  if (stats.isFile()) return [{ path, size: stats.size, listed: fingerprintOf(path, stats.size) }];
  if (!stats.isDirectory())
    throw new SparkError(`${path} is a pipe or a device, which can't be split. Save it to a file.`);
  tables.checkRead(path);
  return readdirSync(path)
    .filter((name) => !isHidden(name, entersPartitions))
    .sort()
    .flatMap((name) => {
      const child = join(path, name);
      if (!statSync(child).isDirectory() || (entersPartitions && name.includes("=")))
        return filesAt(child, entersPartitions, tables);
      tables.checkRead(child);
      throw new SparkError(
        `${child} is a folder inside an input folder. Use a glob to read it too: ${join(path, "*")}`,
      );
    });
}

/** The folders before the first wildcard are taken as they are, whatever characters their names hold. */
function expandGlob(pattern: string, entersPartitions: boolean): string[] {
  let base = pattern;
  while (!existsSync(base) && base !== dirname(base)) base = dirname(base);
  const rest = pattern.slice(base.length).split(sep).filter(Boolean).join("/").replace(/[()!]/g, "\\$&");
  const matches = load<typeof TinyGlobby>("tinyglobby").globSync(rest, {
    cwd: base,
    onlyFiles: rest.includes("**"),
    expandDirectories: false,
  });
  const visible = matches.filter((match) => !isHidden(match, entersPartitions)).map((match) => resolve(base, match));
  if (visible.length === 0) throw new SparkError(`Input pattern ${pattern} matches no files`);
  return visible.sort();
}

export function listFiles(paths: string, folder: string, entersPartitions = false): InputFile[] {
  if (paths === "") throw new SparkError("The input path is empty.");
  const copies = copiesOf(paths);
  if (copies) return copies;
  const tables = new TableFolders();
  const under = (root: string): InputFile[] =>
    filesAt(root, entersPartitions, tables)
      .filter((file) => tables.admits(file.path, root, entersPartitions))
      .map((file) => ({ ...file, root }));
  try {
    return (existsSync(localPath(paths, folder)) ? [paths] : splitList(paths).filter(Boolean)).flatMap((item) => {
      const path = localPath(item, folder);
      if (!existsSync(path)) {
        if (!GLOB_CHARACTER.test(item)) throw missing(path);
        return expandGlob(path, entersPartitions).flatMap(under);
      }
      if (statSync(path).isDirectory()) return under(path);
      // A file that is named by itself is read for what it holds, even inside a table.
      return filesAt(path, entersPartitions, tables).map((file) => ({ ...file, root: path }));
    });
  } catch (error) {
    throw errorCode(error) ? new SparkError(`Can't read ${paths}: ${errorMessage(error)}`) : error;
  }
}
