/** Fetches a task's splits from a plugin's file system: only the bytes that their lines need. */
import { closeSync, mkdirSync, openSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { encodingOf, HEAD_BYTES, isGzip } from "../io/encodings.js";
import { SparkError } from "../plan/errors.js";
import type { FileSystem } from "../plan/file-system.js";
import { leavesOf, type FileSplit, type Input, type RemoteSplit } from "../plan/task.js";
import type { TaskRun } from "./task-run.js";

const CONCURRENT = 8;
const OVERHANG_BYTES = 64 * 1024;

/**
 * The copy has the start of the file, which tells its encoding, and straight after that the split's own bytes. So it is
 * read as any local split is, and takes no more room than was fetched.
 */
async function fetchSplit(run: TaskRun, system: FileSystem, split: RemoteSplit, isText: boolean): Promise<FileSplit> {
  const { path: url, start, end, size, version } = split;
  const path = run.spillFile() + (url.endsWith(".gz") ? ".gz" : "");
  mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
  const fd = openSync(path, "w");
  const append = async (from: number, to: number, keeps = false): Promise<Buffer> => {
    const kept: Uint8Array[] = [];
    if (from >= to) return Buffer.alloc(0);
    for await (const chunk of await system.read(url, { start: from, end: to, version })) {
      writeFileSync(fd, chunk);
      from += chunk.length;
      if (keeps) kept.push(chunk);
    }
    if (from !== to) throw new SparkError(`${url} has changed since it was listed. Read it again.`);
    return Buffer.concat(kept);
  };
  try {
    const head = await append(0, isText && end - start < size ? Math.min(size, HEAD_BYTES) : 0, true);
    if (head.length === 0 || isGzip(head) || encodingOf(head, url) !== "utf-8") {
      // Such a file can't be entered in the middle: all of it belongs to the split that starts at 0.
      if (start > 0) return { path, start: head.length, end: head.length, name: url };
      await append(head.length, size);
      return { path, start, end, name: url };
    }
    await append(Math.max(start, head.length), end);
    // Its last line runs on past its end, perhaps with the LF of a CRLF.
    let overhang = head.toString("latin1", end);
    for (let at = Math.max(end, head.length); at < size && !/\n|\r[^]/.test(overhang); at += OVERHANG_BYTES) {
      const more = await append(at, Math.min(size, at + OVERHANG_BYTES), true);
      overhang = overhang.slice(-1) + more.toString("latin1");
    }
    const skipped = Math.max(0, start - head.length);
    return { path, start: start - skipped, end: end - skipped, name: url };
  } finally {
    closeSync(fd);
  }
}

/** The copies for each input of the task that has such splits. */
export async function fetchRemoteSplits(run: TaskRun): Promise<Map<Input, FileSplit[]>> {
  const fetched = new Map<Input, FileSplit[]>();
  for (const { input } of leavesOf(run.task.slice)) {
    if (input.kind !== "files" || !input.system) continue;
    const system = run.callback(input.system) as unknown as FileSystem;
    const copies: FileSplit[] = [];
    const pending = (input.splits as RemoteSplit[]).entries();
    const work = async (): Promise<void> => {
      for (const [i, split] of pending) copies[i] = await fetchSplit(run, system, split, input.format === "lines");
    };
    await Promise.all(Array.from({ length: CONCURRENT }, work));
    fetched.set(input, copies);
  }
  return fetched;
}
