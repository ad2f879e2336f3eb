/** Fetches a task's splits from a plugin's file system: only the bytes that their lines need. */
import { closeSync, ftruncateSync, mkdirSync, openSync, writeSync } from "node:fs";
import { dirname } from "node:path";
import { encodingOf, HEAD_BYTES, isGzip } from "../io/encodings.js";
import { SparkError } from "../plan/errors.js";
import type { FileSystem } from "../plan/file-system.js";
import { leavesOf, type FileSplit, type Input, type RemoteSplit } from "../plan/task.js";
import type { TaskRun } from "./task-run.js";

const CONCURRENT = 8;
const OVERHANG_BYTES = 64 * 1024;

/** The copy is as long as the file, with holes where nothing was fetched, so it is read as any local split is. */
async function fetchSplit(run: TaskRun, system: FileSystem, split: RemoteSplit, isText: boolean): Promise<FileSplit> {
  const { path: url, start, end, size, version } = split;
  const path = run.spillFile() + (url.endsWith(".gz") ? ".gz" : "");
  mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
  const fd = openSync(path, "w");
  const copy = async (from: number, to: number, keeps = false): Promise<Buffer> => {
    const kept: Uint8Array[] = [];
    if (from >= to) return Buffer.alloc(0);
    for await (const chunk of await system.read(url, { start: from, end: to, version })) {
      for (let done = 0; done < chunk.length;) done += writeSync(fd, chunk, done, chunk.length - done, from + done);
      from += chunk.length;
      if (keeps) kept.push(chunk);
    }
    if (from !== to) throw new SparkError(`${url} has changed since it was listed. Read it again.`);
    return Buffer.concat(kept);
  };
  try {
    ftruncateSync(fd, size);
    const head = isText && end - start < size ? await copy(0, Math.min(size, HEAD_BYTES), true) : null;
    if (!head || isGzip(head) || encodingOf(head, url) !== "utf-8") await copy(0, start === 0 ? size : 0);
    else {
      await copy(start, end);
      // Its last line runs on past its end, perhaps with the LF of a CRLF.
      for (let at = end, isOpen = true; isOpen && at < size; at += OVERHANG_BYTES)
        isOpen = !/\n|\r[^]/.test(
          (await copy(Math.max(end, at - 1), Math.min(size, at + OVERHANG_BYTES), true)).toString("latin1"),
        );
    }
  } finally {
    closeSync(fd);
  }
  return { path, start, end, name: url };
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
