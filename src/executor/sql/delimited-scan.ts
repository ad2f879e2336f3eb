/** Goes through the records that start in one split of a delimited file. The last may end beyond the split. */
import { MAX_PLAIN_BLOCK } from "../../detection/forms.js";
import { MAX_RECORD_BYTES, parseRecord, type DelimitedRecord } from "../../detection/records.js";
import { BATCH_LINES, type KnownLines } from "../../detection/tallies.js";
import type { DelimitedSyntax } from "../../plan/sql/detection.js";

export class DelimitedScan {
  /** The lines passed so far, from the start of the split. */
  line = 0;
  /** Set when a record outgrows the limit, which ends the scan. */
  isTooLong = false;
  hasLongLines = false;
  /** The text of the latest record. */
  raw = "";
  private text = "";
  private at = 0;
  /** Where in `text` the split ends; Infinity until that is known. */
  private ownEnd = Infinity;
  private isFinal = false;
  private spareLines = 0;

  constructor(
    private readonly own: Iterator<string>,
    private readonly beyond: Iterator<string>,
    private readonly syntax: DelimitedSyntax,
    private readonly skip: number,
  ) {}

  /** The lines of the split itself. Ask once the scan has ended. */
  get ownLines(): number {
    return this.line - this.spareLines;
  }

  /** Passes over known lines, as far as the text in hand goes, and counts them. */
  skipMatching({ line, batch }: KnownLines): number {
    if (this.line < this.skip) return 0;
    const { text } = this;
    const end = Math.min(text.length, this.ownEnd);
    let { at } = this;
    let count = 0;
    // Where odd lines are frequent, batches would fail and be done twice.
    for (line.lastIndex = at; at < end && count < BATCH_LINES && line.test(text); count++) at = line.lastIndex;
    if (count === BATCH_LINES) {
      for (batch.lastIndex = at; batch.test(text) && batch.lastIndex <= end; count += BATCH_LINES) at = batch.lastIndex;
      for (line.lastIndex = at; at < end && line.test(text); count++) at = line.lastIndex;
    }
    this.at = at;
    this.line += count;
    return count;
  }

  next(): DelimitedRecord | null {
    const { syntax } = this;
    for (;;) {
      while (this.at >= this.text.length && this.ownEnd === Infinity) this.extend(1);
      if (this.at >= this.ownEnd) return null;
      const { text, at } = this;
      const isIgnored = this.line < this.skip || (syntax.comment !== "" && text.startsWith(syntax.comment, at));
      const record = parseRecord(text, at, isIgnored ? { ...syntax, quote: "" } : syntax, this.isFinal);
      if ((record?.end ?? text.length) - at > MAX_RECORD_BYTES) return ((this.isTooLong = true), null);
      // Doubling the text in hand keeps the work on a long record in step with its length.
      if (!record) this.extend(Math.min(text.length - at, MAX_RECORD_BYTES + 1 - (text.length - at)));
      if (!record) continue;
      if (record.next > this.ownEnd) this.spareLines = text.slice(this.ownEnd, record.end).split(/\r\n?|\n/).length;
      [this.at, this.raw] = [record.next, text.slice(at, record.end)];
      this.line += record.lines;
      this.hasLongLines ||= this.raw.length > MAX_PLAIN_BLOCK;
      if (!isIgnored) return record;
    }
  }

  /** Drops what has been passed, and adds at least so much more text; or finds where the split ends. */
  private extend(length: number): void {
    const parts = [this.text.slice(this.at)];
    const source = this.ownEnd === Infinity ? this.own : this.beyond;
    this.ownEnd -= this.at;
    for (let added = 0; added < length;) {
      const block = source.next();
      if (block.done) {
        if (source === this.own) this.ownEnd = parts[0].length + added;
        else this.isFinal = true;
        break;
      }
      added += block.value.length;
      this.hasLongLines ||= block.value.length > MAX_PLAIN_BLOCK;
      parts.push(block.value);
    }
    [this.text, this.at] = [parts.join(""), 0];
  }
}
