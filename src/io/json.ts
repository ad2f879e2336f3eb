const LONG_DIGITS = /\d{16}/;
/** A string, or else a whole number of at least 16 digits. */
const STRING_OR_LONG_INTEGER = /"[^"\\]*(?:\\.[^"\\]*)*"|(?<![\d.eE+-])-?[1-9]\d{15,}(?![\d.eE])/g;

/** Like `JSON.parse`, but an integer that a number can't hold exactly becomes a bigint. */
export function parseJsonLine(line: unknown): unknown {
  const text = line as string;
  const value: unknown = JSON.parse(text);
  if (!LONG_DIGITS.test(text)) return value;
  const mark = `${Math.random()}:`;
  const marked = text.replace(STRING_OR_LONG_INTEGER, (token) =>
    token.startsWith('"') || Number.isSafeInteger(Number(token)) ? token : `"${mark}${token}"`,
  );
  if (marked.length === text.length) return value;
  return JSON.parse(marked, (_, part: unknown) =>
    typeof part === "string" && part.startsWith(mark) ? BigInt(part.slice(mark.length)) : part,
  );
}
