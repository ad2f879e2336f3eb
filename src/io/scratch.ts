/** A context's folder of temporary files, and the removal of those that dead processes left. */
import { createHash, randomBytes } from "node:crypto";
import { appendFileSync, lstatSync, mkdirSync, readdirSync, readFileSync, readlinkSync, rmSync } from "node:fs";
import { hostname } from "node:os";
import { basename, join } from "node:path";
import { errorCode, errorMessage, SparkError } from "../plan/errors.js";
import { settleCommit } from "./commit-notes.js";

/** Lists unfinished output folders elsewhere, which go when the scratch folder goes. */
const STAGING_LIST = "staging";
export const STAGING_PREFIX = ".sparkts-staging-";

/** Process ids only mean something on one host and in one container, and a temporary folder may be shared. */
function processSpace(): string {
  let namespace = "";
  try {
    namespace = readlinkSync("/proc/self/ns/pid");
  } catch {
    // Only Linux has namespaces.
  }
  return createHash("sha1").update(hostname()).update(namespace).digest("hex").slice(0, 6);
}

export function createScratch(parent: string): string {
  const folder = join(parent, `sparkts-${processSpace()}-${process.pid}-${randomBytes(4).toString("hex")}`);
  try {
    mkdirSync(parent, { recursive: true });
    mkdirSync(folder, { mode: 0o700 });
  } catch (error) {
    throw new SparkError(
      `Can't make a temporary folder (${errorMessage(error)}). Set spark.local.dir to another place.`,
    );
  }
  return folder;
}

export function rememberStaging(scratch: string, folder: string): void {
  mkdirSync(scratch, { recursive: true, mode: 0o700 });
  appendFileSync(join(scratch, STAGING_LIST), `${folder}\0`);
}

/** Removes a file or folder if it can. What stays is swept up with the scratch folder. */
export function discard(path: string): void {
  try {
    rmSync(path, { recursive: true, force: true, maxRetries: 3, retryDelay: 20 });
  } catch {
    // Still in use; a later start tries again.
  }
}

function stagingFoldersOf(scratch: string): string[] {
  try {
    const listed = readFileSync(join(scratch, STAGING_LIST), "utf8").split("\0");
    return listed.filter((folder) => basename(folder).startsWith(STAGING_PREFIX));
  } catch {
    // Nothing was being saved.
    return [];
  }
}

export function removeScratch(scratch: string): void {
  for (const folder of stagingFoldersOf(scratch)) {
    try {
      settleCommit(folder);
    } catch {
      // Another process has got there first, or the old output stays under its other name.
    }
    discard(folder);
  }
  discard(scratch);
}

function isAlive(pid: number): boolean {
  try {
    process.kill(pid, 0);
    // In a container, nothing may ever collect a dead process's id.
    return process.platform !== "linux" || !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, "utf8"));
  } catch (error) {
    return errorCode(error) !== "ESRCH";
  }
}

function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}

export function sweepScratch(parent: string): void {
  const pattern = new RegExp(`^sparkts-${processSpace()}-(\\d+)-[0-9a-f]{8}$`);
  for (const name of namesIn(parent)) {
    const pid = pattern.exec(name)?.[1];
    if (!pid || isAlive(Number(pid))) continue;
    const stats = lstatSync(join(parent, name), { throwIfNoEntry: false });
    if (stats?.isDirectory() && stats.uid === (process.getuid?.() ?? stats.uid)) removeScratch(join(parent, name));
  }
}
