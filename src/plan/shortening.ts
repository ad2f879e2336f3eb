/** Shortening text for people. The start of a number reads as another number, so text never ends inside one. */

const NUMBER = /(?<![\w.])(?:\d{1,3}(?:,\d{3})+(?!\d)|\d+)(?:\.\d+)?(?:[eE][+-]?\d+)?/g;
/** Enough to see whether a number goes on, by a thousands group or an exponent. */
const LOOKAHEAD = 8;

/** The first `length` characters, less any number that goes on past them. */
export function startOf(text: string, length: number): string {
  for (const { index, 0: number } of text.slice(0, length + LOOKAHEAD).matchAll(NUMBER))
    if (index < length && index + number.length > length) return text.slice(0, index);
  return text.slice(0, length).replace(/[\ud800-\udbff]$/, "");
}

/** At most `length` characters of the text, and an ellipsis if it has more. */
export const shortened = (text: string, length: number): string =>
  text.length > length ? `${startOf(text, length)}…` : text;
