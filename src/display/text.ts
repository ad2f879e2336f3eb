/** Measuring and cutting text by the columns that it takes in a terminal. */
import stringWidth from "string-width";
import { startOf } from "../plan/shortening.js";
import { PRINTABLE_ASCII } from "./escape.js";
import { isNumberText } from "./numbers.js";

let segmenter: Intl.Segmenter | undefined;
/** Segmenting takes time in the square of a string's length on some versions of Node. */
const SEGMENT_BATCH = 512;

export function* graphemes(text: string): Generator<string> {
  if (PRINTABLE_ASCII.test(text)) return yield* text;
  segmenter ??= new Intl.Segmenter();
  for (let at = 0; at < text.length;) {
    const batch = Array.from(segmenter.segment(text.slice(at, at + SEGMENT_BATCH)), ({ segment }) => segment);
    // The last two may have been cut apart by the end of the batch.
    if (at + SEGMENT_BATCH < text.length) batch.length = Math.max(1, batch.length - 2);
    for (const grapheme of batch) at += grapheme.length;
    yield* batch;
  }
}

export function widthOf(text: string): number {
  if (PRINTABLE_ASCII.test(text)) return text.length;
  if (text.length <= SEGMENT_BATCH || text.includes("\x1b")) return stringWidth(text);
  let width = 0;
  for (const grapheme of graphemes(text)) width += stringWidth(grapheme);
  return width;
}

/** Pieces of at most `width` columns; always at least one. */
export function* wrap(text: string, width: number): Generator<string> {
  let [piece, used] = ["", 0];
  for (const grapheme of graphemes(text)) {
    const size = widthOf(grapheme);
    if (used + size > width && used > 0) {
      yield piece;
      [piece, used] = ["", 0];
    }
    piece += grapheme;
    used += size;
  }
  yield piece;
}

/** Both ends of text that is all one number, such as an id, so that it can't be read as a smaller one. */
function endsOf(number: string, width: number): string {
  if (width < 3) return "…";
  const tail = Math.floor((width - 1) / 2);
  return `${number.slice(0, width - 1 - tail)}…${number.slice(-tail)}`;
}

/** Marks with an ellipsis what it had to leave out. It never ends inside a number. */
export function cut(text: string, width: number): string {
  const [whole, more] = wrap(text, width);
  if (more === undefined && widthOf(whole) <= width) return text;
  if (isNumberText(text)) return endsOf(text, width);
  const [start] = wrap(whole, width - 1);
  return widthOf(start) < width ? `${startOf(text, start.length)}…` : "…";
}

export function pad(text: string, width: number, alignRight = false): string {
  const spaces = " ".repeat(Math.max(0, width - widthOf(text)));
  return alignRight ? spaces + text : text + spaces;
}

export const formatCount = (count: number): string => String(count).replace(/\B(?=(\d{3})+$)/g, ",");

export function formatDuration(milliseconds: number): string {
  if (milliseconds < 1000) return `${Math.round(milliseconds)} ms`;
  const seconds = Math.floor(milliseconds / 1000);
  return seconds < 60 ? `${(milliseconds / 1000).toFixed(1)} s` : `${Math.floor(seconds / 60)} min ${seconds % 60} s`;
}

/** Lines that break between words. */
export function wrapWords(text: string, width: number): string[] {
  const lines: string[] = [];
  for (const word of text.split(" ")) {
    const joined = `${lines.at(-1)} ${word}`;
    if (lines.length > 0 && widthOf(joined) <= width) lines[lines.length - 1] = joined;
    else lines.push(word);
  }
  return lines;
}
