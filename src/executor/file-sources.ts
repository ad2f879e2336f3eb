/** Cursors over the user's files. */
import { pathToFileURL } from "node:url";
import { deserialize } from "node:v8";
import { requireUnchanged } from "../io/file-changes.js";
import { readSections, Section } from "../io/object-file.js";
import { TextRange } from "../io/text-file.js";
import type { FileFormat } from "../plan/nodes.js";
import type { ClassDefinitions } from "../plan/steps.js";
import { Counter, type FileSplit } from "../plan/task.js";
import { decodeBlocks } from "./block-files.js";
import { END, fromArray, type Cursor } from "./cursor.js";
import type { Source, TaskRun } from "./task-run.js";

/** A read that fails loses records, so the task must fail even if a callback catches the error. */
export function reading<T>(run: TaskRun, read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw (run.fatal = error as Error);
  }
}

export function openText(run: TaskRun, split: FileSplit, encoding: string | null = null): TextRange {
  const reported = new Set<string>();
  const report = (text: string): void => {
    if (reported.size < reported.add(text).size) run.reply({ type: "notice", text: run.withNames(text) });
  };
  return reading(run, () => {
    requireUnchanged(split, true, report);
    return new TextRange(split.path, split.start, split.end, report, encoding);
  });
}

function lines(run: TaskRun, split: FileSplit): Cursor {
  const { counters } = run;
  const range = openText(run, split);
  const close = run.defer(() => range.close());
  const blocks = range.blocks();
  const linesBefore = (): number => {
    const reopened = new TextRange(split.path, split.start, split.end, () => {});
    run.defer(() => reopened.close());
    return reopened.linesBefore();
  };
  const source: Source = { file: split.path, line: 0, linesBefore };
  let text = "";
  let at = 0;
  let counted = 0;
  return () => {
    while (at >= text.length) {
      // Bytes count once their lines have been used, so that progress doesn't run ahead of the work.
      counters[Counter.bytesRead] += range.bytesRead - counted;
      counted = range.bytesRead;
      const block = reading(run, () => blocks.next());
      if (block.done) return (close(), END);
      text = block.value.includes("\r") ? block.value.replace(/\r\n?/g, "\n") : block.value;
      at = 0;
    }
    let end = text.indexOf("\n", at);
    if (end < 0) end = text.length;
    const line = text.slice(at, end);
    const bytes = Math.min(end + 1 - at, range.bytesRead - counted);
    counted += bytes;
    counters[Counter.bytesRead] += bytes;
    counters[Counter.recordsRead]++;
    at = end + 1;
    source.line++;
    run.source = source;
    return line;
  };
}

const wholeFile = (path: string): Source => ({ file: path, line: 0, linesBefore: () => 0 });

function wholeText(run: TaskRun, split: FileSplit): Cursor {
  const range = openText(run, split);
  const close = run.defer(() => range.close());
  const text = reading(run, () => [...range.blocks()].join(""));
  close();
  run.source = wholeFile(split.path);
  run.counters[Counter.bytesRead] += range.bytesRead;
  run.counters[Counter.recordsRead]++;
  // Spark names a file as `file:/path`, with nothing escaped.
  return fromArray([[split.name ?? `file:${decodeURIComponent(pathToFileURL(split.path).pathname)}`, text]]);
}

function objects(run: TaskRun, { path }: FileSplit): Cursor {
  const sections = readSections(path);
  run.defer(() => sections.return(undefined));
  run.source = wholeFile(path);
  const nextBlock = (): Uint8Array | undefined => {
    for (;;) {
      const section = reading(run, () => sections.next());
      if (section.done) return undefined;
      const [kind, content] = section.value;
      run.counters[Counter.bytesRead] += content.length;
      if (kind === Section.block) return content;
      run.space.learn(deserialize(content) as ClassDefinitions);
    }
  };
  return decodeBlocks(run, nextBlock, true);
}

export const FILE_READERS: Record<FileFormat, (run: TaskRun, split: FileSplit) => Cursor> = {
  lines,
  wholeText,
  objects,
};
