import { graphemes } from "../display/text.js";
import { endsInTemplate } from "./colors.js";

/** No grapheme is longer than this, so no more text than this is looked at to step over one. */
const NEARBY = 64;

const MAX_UNDOS = 500;
const INDENT = "  ";

/** The text being typed, the cursor in it, and the cells typed before. */
export class Editor {
  text = "";
  cursor = 0;
  /** The entry being shown; one past the end for the draft. */
  private recalled: number;
  private draft = "";
  private killed = "";
  private undos: { text: string; cursor: number }[] = [];
  /** Where a word that is being typed ends. It is undone as one. */
  private wordEndsAt = -1;

  constructor(readonly history: string[] = []) {
    this.recalled = history.length;
  }

  /** Nothing but space is before the cursor on its line. */
  get isInIndent(): boolean {
    return this.lineSoFar.trim() === "";
  }

  private get lineSoFar(): string {
    return this.text.slice(this.lineStart(this.cursor), this.cursor);
  }

  insert(text: string): void {
    this.replace(this.cursor, this.cursor, text);
  }

  /** Like `insert`, but a closing bracket steps back to the level of its opening one. */
  type(text: string): void {
    const isClosing = /^[)\]}]$/.test(text) && this.isInIndent && this.lineSoFar.endsWith(INDENT);
    const continuesWord = this.wordEndsAt === this.cursor && /^\w$/.test(text);
    this.replace(
      this.cursor - (isClosing && !endsInTemplate(this.text.slice(0, this.cursor)) ? INDENT.length : 0),
      this.cursor,
      text,
    );
    if (continuesWord) this.undos.pop();
    if (text.length === 1) this.wordEndsAt = this.cursor;
  }

  breakLine(indents: boolean): void {
    const line = this.lineSoFar;
    const indent = /^[ \t]*/.exec(line)![0] + (/([([{]|=>)\s*$/.test(line) ? INDENT : "");
    this.insert(indents && !endsInTemplate(this.text.slice(0, this.cursor)) ? `\n${indent}` : "\n");
  }

  replace(from: number, to: number, text: string): void {
    if (this.text.slice(from, to) !== text && this.undos.push({ text: this.text, cursor: this.cursor }) > MAX_UNDOS)
      this.undos.shift();
    this.text = this.text.slice(0, from) + text + this.text.slice(to);
    this.cursor = from + text.length;
    this.wordEndsAt = -1;
  }

  show(text: string): void {
    this.replace(0, this.text.length, text);
  }

  /** Empties the editor, and returns what it held. */
  take(): string {
    const { text } = this;
    this.show("");
    [this.undos, this.recalled] = [[], this.history.length];
    return text;
  }

  /** Adds a cell to the history, unless it repeats the last. Says whether it did. */
  remember(code: string): boolean {
    const isNew = code !== this.history.at(-1);
    if (isNew) this.recalled = this.history.push(code);
    return isNew;
  }

  /** Keys that it doesn't know are passed over. */
  press(key: string): void {
    switch (key) {
      case "left":
      case "ctrl-b":
        return this.moveTo(this.previous());
      case "right":
      case "ctrl-f":
        return this.moveTo(this.next());
      case "ctrl-left":
      case "alt-b":
        return this.moveTo(this.wordStart(/[\p{L}\p{N}_$]/u));
      case "ctrl-right":
      case "alt-f":
        return this.moveTo(this.wordEnd());
      case "home":
      case "ctrl-a":
        return this.moveTo(this.lineStart(this.cursor));
      case "end":
      case "ctrl-e":
        return this.moveTo(this.lineEnd(this.cursor));
      case "up":
      case "ctrl-p":
        return this.lineStart(this.cursor) === 0 ? this.recall(-1) : this.moveToLineAt(this.lineStart(this.cursor) - 1);
      case "down":
      case "ctrl-n":
        return this.lineEnd(this.cursor) === this.text.length
          ? this.recall(1)
          : this.moveToLineAt(this.lineEnd(this.cursor) + 1);
      case "backspace":
        return this.replace(this.previous(), this.cursor, "");
      case "delete":
      case "ctrl-d":
        return this.replace(this.cursor, this.next(), "");
      case "ctrl-u":
        return this.kill(this.lineStart(this.cursor), this.cursor);
      case "ctrl-k":
        return this.kill(this.cursor, Math.max(this.lineEnd(this.cursor), this.next()));
      case "ctrl-w":
        return this.kill(this.wordStart(/\S/), this.cursor);
      case "alt-backspace":
        return this.kill(this.wordStart(/[\p{L}\p{N}_$]/u), this.cursor);
      case "alt-d":
        return this.kill(this.cursor, this.wordEnd());
      case "ctrl-y":
        return this.insert(this.killed);
      case "alt-enter":
        return this.breakLine(true);
      case "ctrl-t":
        return this.transpose();
      case "ctrl-z":
      case "ctrl-_":
        return void Object.assign(this, this.undos.pop(), { wordEndsAt: -1 });
    }
  }

  private moveTo(cursor: number): void {
    this.cursor = cursor;
  }

  /** Exchanges the characters around the cursor; at the end of a line, the last two. */
  private transpose(): void {
    const { cursor } = this;
    if (cursor === this.lineEnd(cursor)) this.cursor = this.previous();
    const [from, middle, to] = [this.previous(), this.cursor, this.next()];
    this.cursor = cursor;
    if (from >= this.lineStart(cursor) && from < middle)
      this.replace(from, to, this.text.slice(middle, to) + this.text.slice(from, middle));
  }

  private kill(from: number, to: number): void {
    if (from < to) this.killed = this.text.slice(from, to);
    this.replace(from, to, "");
  }

  private recall(direction: number): void {
    const target = this.recalled + direction;
    if (target < 0 || target > this.history.length) return;
    if (this.recalled === this.history.length) this.draft = this.text;
    this.recalled = target;
    this.show(this.history[target] ?? this.draft);
  }

  private previous(): number {
    return (
      this.cursor -
      ([...graphemes(this.text.slice(Math.max(0, this.cursor - NEARBY), this.cursor))].at(-1)?.length ?? 0)
    );
  }

  private next(): number {
    const [grapheme = ""] = graphemes(this.text.slice(this.cursor, this.cursor + NEARBY));
    return this.cursor + grapheme.length;
  }

  private wordStart(letter: RegExp): number {
    let at = this.cursor;
    while (at > 0 && !letter.test(this.text[at - 1])) at--;
    while (at > 0 && letter.test(this.text[at - 1])) at--;
    return at;
  }

  private wordEnd(): number {
    return this.cursor + /^[^\p{L}\p{N}_$]*[\p{L}\p{M}\p{N}_$]*/u.exec(this.text.slice(this.cursor))![0].length;
  }

  private lineStart(at: number): number {
    return at === 0 ? 0 : this.text.lastIndexOf("\n", at - 1) + 1;
  }

  private lineEnd(at: number): number {
    const end = this.text.indexOf("\n", at);
    return end < 0 ? this.text.length : end;
  }

  /** Keeps the cursor as many characters into the line as it was. */
  private moveToLineAt(at: number): void {
    const column = [...graphemes(this.text.slice(this.lineStart(this.cursor), this.cursor))].length;
    const line = [...graphemes(this.text.slice(this.lineStart(at), this.lineEnd(at)))];
    this.cursor = this.lineStart(at) + line.slice(0, column).join("").length;
  }
}
