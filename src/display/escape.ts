/** Keeps data from acting on the terminal. */

export const PRINTABLE_ASCII = /^[ -~]*$/;
/** Control characters, line separators, the marks that reorder text, and lone surrogates. */
const UNSAFE = /[\p{Cc}\p{Cs}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;
const NAMED: Record<string, string> = { "\n": "\\n", "\r": "\\r", "\t": "\\t" };

function escaped(character: string): string {
  const code = character.charCodeAt(0);
  return NAMED[character] ?? (code < 256 ? `\\x${code.toString(16).padStart(2, "0")}` : `\\u${code.toString(16)}`);
}

/** One line in which nothing can act on the terminal. */
export const visible = (text: string): string => (PRINTABLE_ASCII.test(text) ? text : text.replace(UNSAFE, escaped));

/** The same for text of several lines. */
export const visibleLines = (text: string): string =>
  text.replace(UNSAFE, (character) => (character === "\n" || character === "\t" ? character : escaped(character)));

/** For what a program prints: colours get through, and nothing that moves the cursor or talks to the terminal. */
export const visibleOutput = (text: string): string =>
  text
    .replace(/\r\n/g, "\n")
    .split(/(\x1b\[[\d;]*m)/)
    .map((part, i) => (i % 2 === 1 ? part : visibleLines(part)))
    .join("");
