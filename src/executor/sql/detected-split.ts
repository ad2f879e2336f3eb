/** The records of one split of a file that `read` has looked at. */
import { jsonPieces } from "../../detection/json.js";
import { MAX_RECORD_BYTES } from "../../detection/records.js";
import { requireUnchanged } from "../../io/file-changes.js";
import { TextRange } from "../../io/text-file.js";
import type { DelimitedSyntax, DetectedReader, DetectedSplit } from "../../plan/sql/detection.js";
import { Counter } from "../../plan/task.js";
import { parseJsonValues, type Json } from "../../values/json-tree.js";
import type { TaskRun } from "../task-run.js";
import { DelimitedScan } from "./delimited-scan.js";

export interface JsonRecord {
  /** Undefined if the text is malformed. */
  values: Json[] | undefined;
  text: string;
  /** From the start of the split. */
  line: number;
}

export class OpenSplit {
  readonly encodingProblems = new Set<string>();
  isPlain = true;
  /** Of JSON, the lines read so far. */
  lines = 0;

  constructor(
    private readonly run: TaskRun,
    readonly split: DetectedSplit,
    private readonly reader: DetectedReader,
  ) {
    requireUnchanged(split, false, (text) => {
      if (reader.goal === "records") run.reply({ type: "notice", text });
    });
  }

  delimited(syntax: DelimitedSyntax): DelimitedScan {
    const { start, end, size, skip } = this.split;
    return new DelimitedScan(this.blocks(start, end, true), this.blocks(end, size, false), syntax, skip);
  }

  *json(): Generator<JsonRecord> {
    const { start, end, layout } = this.split;
    const blocks = this.blocks(start, end, true);
    if (layout.kind === "values") {
      let line = 1;
      for (const piece of jsonPieces(blocks, MAX_RECORD_BYTES))
        yield piece
          ? { ...piece, values: parseJsonValues(piece.text), line: (line = piece.line) }
          : { values: undefined, text: "", line };
      return;
    }
    for (const block of blocks) {
      const lines = block.split(/\r\n?|\n/);
      for (const text of lines.at(-1) === "" ? lines.slice(0, -1) : lines) {
        const values = parseJsonValues(text);
        const isList =
          values?.length === 1 &&
          Array.isArray(values[0]) &&
          values[0].length > 0 &&
          values[0].every((item) => item instanceof Map);
        yield { values: isList ? (values[0] as Json[]) : values, text, line: ++this.lines };
      }
    }
  }

  private *blocks(start: number, end: number, isOwn: boolean): Generator<string> {
    if (start >= end) return;
    const { path, layout } = this.split;
    const range = new TextRange(
      path,
      start,
      end,
      (problem) => isOwn && this.encodingProblems.add(problem),
      this.reader.encoding,
    );
    const close = this.run.defer(() => range.close());
    let counted = 0;
    for (const block of range.blocks({ maxLineBytes: MAX_RECORD_BYTES, cutsAtCommas: layout.kind === "values" })) {
      this.isPlain &&= range.isPlain;
      yield block;
      if (isOwn) this.run.counters[Counter.bytesRead] += range.bytesRead - counted;
      counted = range.bytesRead;
    }
    close();
  }
}
