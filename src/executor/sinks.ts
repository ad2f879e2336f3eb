/** Where a task's records end up. */
import { serialize } from "node:v8";
import { Encoder } from "../closure/encoder.js";
import { BLOCK_BYTES } from "../closure/tags.js";
import { FileWriter } from "../io/file-writer.js";
import { ObjectFileWriter, Section } from "../io/object-file.js";
import { Counter, type Routing, type Sink, type TaskSuccess } from "../plan/task.js";
import { BlockWriter } from "./block-files.js";
import { asPair } from "./cursor.js";
import { KeyFilter } from "./joins.js";
import { router } from "./routing.js";
import type { TaskRun } from "./task-run.js";
import { textForm } from "./text-form.js";

export interface OpenSink {
  write(record: unknown): void;
  finish(): Partial<TaskSuccess>;
}

function blocks(run: TaskRun, emit: (block: Uint8Array, encoder: Encoder) => void): OpenSink {
  const encoder = new Encoder(run.space, {});
  return {
    write(record) {
      encoder.write(record);
      if (encoder.size >= BLOCK_BYTES) emit(encoder.finish(), encoder);
    },
    finish() {
      if (encoder.count > 0) emit(encoder.finish(), encoder);
      return { classes: encoder.classes };
    },
  };
}

function shuffle(run: TaskRun, routing: Routing): OpenSink {
  const writer = new BlockWriter(run, run.task.output, routing.buckets, Counter.shuffleBytes);
  const bucketOf = router(routing, run);
  return { write: (record) => writer.write(bucketOf(record), record), finish: () => ({ shuffle: writer.finish() }) };
}

function keyFilter(run: TaskRun, bytes: number): OpenSink {
  const filter = new KeyFilter(new Uint8Array(bytes));
  return {
    write: (record) => filter.add(asPair(record)[0]),
    finish: () => (run.reply({ type: "block", block: filter.bits }), {}),
  };
}

function saveLines(file: FileWriter): OpenSink {
  let text = "";
  const flush = (): void => {
    file.write(Buffer.from(text));
    text = "";
  };
  return {
    write(record) {
      text += `${textForm(record)}\n`;
      if (text.length >= BLOCK_BYTES) flush();
    },
    finish: () => (flush(), file.finish(), {}),
  };
}

function saveObjects(run: TaskRun, file: FileWriter): OpenSink {
  const sections = new ObjectFileWriter(file);
  let written = 0;
  const sink = blocks(run, (block, { classes }) => {
    const fresh = Object.entries(classes).slice(written);
    written += fresh.length;
    if (fresh.length > 0) sections.write(Section.classes, serialize(Object.fromEntries(fresh)));
    sections.write(Section.block, block);
  });
  return {
    ...sink,
    finish() {
      sink.finish();
      sections.finish();
      return {};
    },
  };
}

export function openSink(run: TaskRun, sink: Sink): OpenSink {
  switch (sink.kind) {
    case "results":
      return blocks(run, (block) => run.reply({ type: "block", block }));
    case "shuffle":
      return shuffle(run, sink.routing);
    case "discard":
      return { write: () => {}, finish: () => ({}) };
    case "keyFilter":
      return keyFilter(run, sink.bytes);
    case "save": {
      const file = new FileWriter(run.task.output);
      run.defer(() => file.close());
      return sink.format === "lines" ? saveLines(file) : saveObjects(run, file);
    }
  }
}
