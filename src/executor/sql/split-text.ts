/** One split of a text file, for readers that want blocks of it or lines with their ends. */
import { encodingNamed } from "../../io/encodings.js";
import { TextRange } from "../../io/text-file.js";
import { Counter, type FileSplit } from "../../plan/task.js";
import { openText } from "../file-sources.js";
import type { Source, TaskRun } from "../task-run.js";

export class SplitText {
  readonly range: TextRange;
  /** Errors name its line. */
  readonly source: Source;
  private readonly close: () => void;

  constructor(
    private readonly run: TaskRun,
    readonly split: FileSplit,
    encoding: string | undefined,
  ) {
    this.range = openText(run, split, encodingNamed(encoding));
    this.close = run.defer(() => this.range.close());
    const linesBefore = (): number => {
      const reopened = new TextRange(split.path, split.start, split.end, () => {});
      run.defer(() => reopened.close());
      return reopened.linesBefore();
    };
    run.source = this.source = { file: split.path, line: 0, linesBefore };
  }

  *blocks(): Generator<string> {
    let counted = 0;
    try {
      for (const block of this.range.blocks()) {
        yield block;
        this.run.counters[Counter.bytesRead] += this.range.bytesRead - counted;
        counted = this.range.bytesRead;
      }
    } finally {
      this.close();
    }
  }

  /** Each line, and what ended it. */
  *lines(): Generator<[line: string, end: string]> {
    for (const block of this.blocks()) {
      const parts = block.split(/(\r\n?|\n)/);
      for (let i = 0; i < parts.length - 1 || parts[i]; i += 2) {
        this.source.line++;
        this.run.counters[Counter.recordsRead]++;
        yield [parts[i], parts[i + 1] ?? ""];
      }
    }
  }
}
