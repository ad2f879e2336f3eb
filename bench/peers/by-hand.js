// What one would write without sparkts: a process for each core, each counting its share of the bytes in a Map.
import { fork } from "node:child_process";
import { once } from "node:events";
import { closeSync, openSync, readSync, statSync } from "node:fs";
import { availableParallelism } from "node:os";
import { StringDecoder } from "node:string_decoder";
import { parseCsvLine } from "../../dist/io/csv.js";
import { serve } from "./serve.js";

const cores = availableParallelism();
const counts = new Map();
const count = (key, n = 1) => counts.set(key, (counts.get(key) ?? 0) + n);

/** The CSV parser is the one that sparkts uses, so the difference is the engine. */
const JOBS = {
  filter: (line) => line.includes("qu") && count(""),
  words(line) {
    for (const word of line.split(" ")) count(word);
  },
  log: (line) => line.startsWith("Timestamp") || count(parseCsvLine(line)[13]),
};

function readShare(file, share, onLine) {
  const { size } = statSync(file);
  const fd = openSync(file, "r");
  const buffer = Buffer.allocUnsafe(64 * 1024);
  const boundary = (index) => {
    const at = Math.floor((size * index) / cores);
    return index === 0 || index === cores
      ? at
      : at + buffer.subarray(0, readSync(fd, buffer, 0, buffer.length, at)).indexOf(10) + 1;
  };
  const decoder = new StringDecoder();
  let rest = "";
  for (let at = boundary(share), end = boundary(share + 1); at < end;) {
    const length = readSync(fd, buffer, 0, Math.min(buffer.length, end - at), at);
    at += length;
    const lines = (rest + decoder.write(buffer.subarray(0, length))).split("\n");
    rest = lines.pop();
    for (const line of lines) onLine(line);
  }
  closeSync(fd);
}

if (process.send) {
  process.on("message", ([job, file, share]) => {
    counts.clear();
    readShare(file, share, JOBS[job]);
    process.send([...counts]);
  });
} else {
  const workers = Array.from({ length: cores }, () => fork(process.argv[1]));
  const run = (job) => async (file) => {
    counts.clear();
    const parts = await Promise.all(
      workers.map((worker, share) => (worker.send([job, file, share]), once(worker, "message"))),
    );
    for (const [part] of parts) for (const [key, n] of part) count(key, n);
    return job === "filter"
      ? counts.get("")
      : [...counts].sort(([a, m], [b, n]) => n - m || (a < b ? -1 : 1)).slice(0, 3);
  };
  await serve(Object.fromEntries(Object.keys(JOBS).map((job) => [job, run(job)])));
}
