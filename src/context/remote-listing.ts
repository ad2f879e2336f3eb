/** Picks a path's files from a listing of a plugin's file system, by the rules for local folders, globs and hidden files. */
import { namesIn } from "../io/remote-copies.js";
import { SparkError } from "../plan/errors.js";
import type { ListedFile } from "../plan/file-system.js";

export type Listed = Pick<ListedFile, "url"> & Partial<ListedFile>;

export interface Chosen extends Listed {
  /** How many names lie below the file or folder that was named, or that a glob matched. */
  depth: number;
}

/** An empty file that is in a folder while an overwrite has both old and new files there. */
export const OVERWRITE_MARK = "_sparkts_overwriting";

const GLOB_CHARACTER = /[*?[{\\]/;
const GLOB_TOKEN = /\\.|\*\*\/|\*+|\[[!^]?[^\]]+\]|./gsu;
/** A wildcard at the start of a name passes over those that start with a dot. */
const NO_DOT = String.raw`(?!(?<=/)\.(?!\.(?:/|$)))`;

/** All that a listing for `path` needs starts with this. */
export const prefixOf = (path: string): string => path.split(GLOB_CHARACTER)[0];

export const asFolder = (path: string): string => path.replace(/\/*$/, "/");

/** What consoles and Hadoop leave to stand for a folder. */
const isFolderMarker = ({ url, size }: Listed): boolean => url.endsWith("/") || (url.endsWith("_$folder$") && !size);

const isHidden = (name: string): boolean => /^[._]/.test(name) && name !== "." && name !== "..";

const literal = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");

/** For names joined by slashes. */
function globPattern(glob: string): RegExp {
  let openBraces = 0;
  const translate = (token: string): string => {
    if (token === "**/") return `(?:${NO_DOT}[^/]+/)*`;
    if (token.startsWith("**")) return `(?:${NO_DOT}[^/]+/)*${NO_DOT}[^/]*`;
    if (token === "*") return `${NO_DOT}[^/]*`;
    if (token === "?") return `${NO_DOT}[^/]`;
    if (token.length > 2 && token.startsWith("["))
      return `(?!/)[${token.slice(1, -1).replace(/^!/, "^").replace(/[\\[]/g, "\\$&")}]`;
    if (token === "{") {
      openBraces++;
      return "(?:";
    }
    if (openBraces > 0 && token === ",") return "|";
    if (openBraces > 0 && token === "}") {
      openBraces--;
      return ")";
    }
    return literal(token.replace(/^\\(?=.)/s, ""));
  };
  const source = namesIn(glob).join("/").replace(GLOB_TOKEN, translate);
  try {
    return new RegExp(`^${source}$`, "u");
  } catch {
    throw new SparkError(`${glob} is no file and no valid pattern. Put a backslash before a plain {, [, * or ?.`);
  }
}

function matching(glob: string, files: Listed[]): Chosen[] {
  const pattern = globPattern(glob);
  const takesOnlyFiles = glob.includes("**");
  const matches = files.flatMap((file) => {
    const names = namesIn(file.url);
    const last = names.findIndex(
      (_, i) => (i === names.length - 1 || !takesOnlyFiles) && pattern.test(names.slice(0, i + 1).join("/")),
    );
    const isKeyFolder = last < names.length - 1 && /^_.*=/.test(names[last]);
    return last < 0 || (isHidden(names[last]) && !isKeyFolder) ? [] : [{ ...file, depth: names.length - 1 - last }];
  });
  if (matches.length === 0) throw new SparkError(`Input pattern ${glob} matches no files`);
  return matches;
}

/**
 * Everything at `path`, hidden or not. A key that is there as written is never taken for a glob.
 * `listing` has all that starts with `prefixOf(path)`.
 */
export function filesAt(path: string, listing: Listed[], notice: (text: string) => void): Chosen[] {
  const folder = asFolder(path);
  const files = listing.filter((file) => !isFolderMarker(file));
  const inside = files.filter(({ url }) => url.startsWith(folder));
  const named = files.find(({ url }) => url === path);
  // Some tools mark a folder with an empty file of its name.
  if (named && (inside.length === 0 || (named.size ?? 0) > 0)) {
    if (inside.length > 0)
      notice(`${path} is both a file and a folder. The file was read; ${folder} reads the folder.`);
    return [{ ...named, depth: 0 }];
  }
  const marker = `${folder.slice(0, -1)}_$folder$`;
  if (listing.some(({ url }) => url.startsWith(folder) || url === marker))
    return inside.map((file) => ({ ...file, depth: namesIn(file.url).length - namesIn(folder).length }));
  if (!GLOB_CHARACTER.test(path)) throw new SparkError(`Input path does not exist: ${path}`);
  return matching(path, files);
}

/** The URL of the folder that is `levels` above a file. */
export function folderAbove(url: string, levels: number): string {
  return url.slice(0, url.indexOf("://") + 3) + namesIn(url).slice(0, -levels).join("/");
}

/** With `entersPartitions`, folders named `key=value` are read too. */
function isData({ url, depth }: Chosen, entersPartitions: boolean): boolean {
  const names = namesIn(url);
  for (let levels = depth - 1; levels >= 0; levels--) {
    const name = names[names.length - 1 - levels];
    const isPartition = entersPartitions && name.includes("=");
    if (isHidden(name) && !(isPartition && name.startsWith("_"))) return false;
    if (levels > 0 && !isPartition)
      throw new SparkError(
        `${folderAbove(url, levels)} is a folder inside an input folder. Use a glob to read it too: ${folderAbove(url, levels + 1)}/*`,
      );
  }
  return true;
}

export function refuseUnfinished(files: Listed[]): void {
  const mark = files.find(({ url }) => url.endsWith(`/${OVERWRITE_MARK}`))?.url;
  if (mark !== undefined)
    throw new SparkError(
      `An overwrite of ${folderAbove(mark, 1)} hasn't finished, so it may hold both old and new rows. ` +
        `Overwrite it again; or remove the files that you don't want, and ${mark}.`,
    );
}

/** Those of the files at a path that hold data, in the order of their names. */
export function dataFiles(found: Chosen[], listing: Listed[], entersPartitions: boolean): Chosen[] {
  const folders = new Set(found.map(({ url }) => folderAbove(url, 1)));
  for (const folder of folders) if (namesIn(folder).length > 1) folders.add(folderAbove(folder, 1));
  refuseUnfinished(listing.filter(({ url }) => url.endsWith(OVERWRITE_MARK) && folders.has(folderAbove(url, 1))));
  return found
    .filter((file) => !(file.size === 0 && folders.has(file.url)) && isData(file, entersPartitions))
    .map((file) => ({ file, key: namesIn(file.url).join("\0") }))
    .sort((a, b) => Number(a.key > b.key) - Number(a.key < b.key))
    .map(({ file }) => file);
}
