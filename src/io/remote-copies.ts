/**
 * Local copies of the files of a plugin's file system. A key is not a file name: it may be too long, hold any
 * character, or differ from another only in case. So each copy has a folder tree of its own, and a list keeps the URLs.
 */
import { existsSync, mkdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { SparkError } from "../plan/errors.js";

export interface Copy {
  path: string;
  /** What stands for the file or folder that was named, or that a glob matched. */
  root: string;
  url: string;
}

export interface CopiedFile extends Copy {
  size: number;
}

const LIST_NAME = "copies.json";
const LIST_FOLDER = /^.*?sparkts-[\da-f]+-\d+-[\da-f]{8}[\\/]remote-\d+(?=\/)/s;
const MAX_NAME_BYTES = 255;
/** What is left of each end of a name that is too long, in characters. */
const KEPT_CHARACTERS = 24;
/** What Windows refuses in a name, or takes for a device. */
const UNSAFE = /[\0-\x1f<>:"\\|?*]|[. ]$|^(?=(?:con|prn|aux|nul|com\d|lpt\d)(?:\.|$))./gi;

/** The bucket, the folders and the file of a URL. As in Hadoop, `a//b` and `a/./b` are in the folder `a`. */
export function namesIn(url: string): string[] {
  const names = url.slice(url.indexOf("://") + 3).split("/");
  return names.filter((name, i) => name !== "" && (name !== "." || i === names.length - 1));
}

/** A `%` stays, so that a `key=value` folder unescapes to the value that it has in the store. */
const escaped = (name: string): string =>
  name.replace(UNSAFE, (character) => `%${character.charCodeAt(0).toString(16).toUpperCase().padStart(2, "0")}`);

const fits = (name: string): boolean => Buffer.byteLength(name) <= MAX_NAME_BYTES;

function shortened(name: string): string {
  const characters = [...name];
  return [...characters.slice(0, KEPT_CHARACTERS), "…", ...characters.slice(-KEPT_CHARACTERS)].join("");
}

/** Where the copy of `url` goes in `folder`, which holds no other. It keeps its extension and its `key=value` folders. */
export function copyOf(url: string, depthBelowRoot: number, folder: string): Copy {
  const names = namesIn(url).map(escaped);
  if (names.slice(0, -1).some((name) => name.includes("=") && !fits(name)))
    throw new SparkError(
      `Can't read ${url} as a table: the name of a key=value folder is over ${MAX_NAME_BYTES} bytes. sc.textFile can read it.`,
    );
  const scheme = url.slice(0, url.indexOf("://"));
  const path = join(folder, scheme, ...names.map((name) => (fits(name) ? name : shortened(name))));
  return { path, root: above(path, depthBelowRoot), url };
}

const above = (path: string, levels: number): string => join(path, ...Array<string>(levels).fill(".."));

/** Gives a path that stands for `urls`: `copiesOf` knows it, and messages show it as `urls`. */
export function recordCopies(urls: string, copies: Copy[], folder: string): string {
  const files = copies.map((copy) => ({ ...copy, size: statSync(copy.path).size }));
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  writeFileSync(join(folder, LIST_NAME), JSON.stringify(files));
  return `${folder}/${urls.replace("://", "/")}`;
}

/** The copies behind a path from `recordCopies`; undefined for any other path. */
export function copiesOf(path: string): CopiedFile[] | undefined {
  const folder = LIST_FOLDER.exec(path)?.[0];
  if (folder === undefined || !existsSync(join(folder, LIST_NAME))) return undefined;
  return JSON.parse(readFileSync(join(folder, LIST_NAME), "utf8")) as CopiedFile[];
}

/** The files, each with the root that the URL `basePath` gives it. */
export function underBase<File extends { path: string; url?: string }>(
  files: File[],
  basePath: string,
): (File & { root: string })[] {
  const base = namesIn(basePath);
  return files.map((file) => {
    const names = file.url === undefined ? [] : namesIn(file.url);
    if (names.length <= base.length || base.some((name, i) => name !== names[i]))
      throw new SparkError(
        `basePath must be a folder above the files, and ${file.url ?? file.path} isn't in ${basePath}.`,
      );
    return { ...file, root: above(file.path, names.length - base.length) };
  });
}
