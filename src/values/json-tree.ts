/** JSON as Spark reads it: numbers keep their text, fields keep their order, and single quotes are allowed. */
import { SparkError } from "../plan/errors.js";
import { doubleText } from "./numbers.js";

export class JsonNumber {
  constructor(readonly text: string) {}

  get isInteger(): boolean {
    return /^-?\d+$/.test(this.text);
  }
}

export type Json = null | boolean | string | JsonNumber | Json[] | Map<string, Json>;

export interface JsonSyntax {
  allowComments?: boolean;
  allowUnquotedFieldNames?: boolean;
  allowNumericLeadingZeros?: boolean;
  allowUnquotedControlChars?: boolean;
  allowBackslashEscapingAnyCharacter?: boolean;
  allowSingleQuotes?: boolean;
  allowTrailingCommas?: boolean;
}

export const MAX_JSON_DEPTH = 1000;
const NUMBER = /-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?|NaN|[+-]?Infinity|[+-]INF/y;
const ESCAPES: Record<string, string> = {
  b: "\b",
  f: "\f",
  n: "\n",
  r: "\r",
  t: "\t",
  '"': '"',
  "\\": "\\",
  "/": "/",
  "'": "'",
};
const KEYWORDS = [true, false, null];
const WORD_PART = /[\p{L}\p{Nd}_]/uy;
const NOT_SPACE = /[^ \t\r\n]/y;

/** Thrown without a stack, since malformed text is ordinary input. */
const MALFORMED = new SparkError("The text is not JSON.");

class JsonReader {
  private at = 0;

  constructor(
    private readonly text: string,
    private readonly syntax: JsonSyntax,
  ) {}

  /** The next character that isn't space; NaN at the end. */
  peek(): number {
    for (const { text } = this; ; this.at++) {
      const code = text.charCodeAt(this.at);
      if (code === 47 && this.syntax.allowComments && this.take(/\/\/.*|\/\*[^]*?\*\//y)) this.at--;
      else if (code !== 32 && code !== 10 && code !== 13 && code !== 9) return code;
    }
  }

  value(depth: number): Json {
    if (depth > MAX_JSON_DEPTH) throw MALFORMED;
    const code = this.peek();
    if (code === 34 || code === 39) return this.string(code);
    if (code === 123) {
      const fields = new Map<string, Json>();
      for (let more = this.opens(125); more; more = this.continues(125)) fields.set(this.name(), this.value(depth + 1));
      return fields;
    }
    if (code === 91) {
      const items: Json[] = [];
      for (let more = this.opens(93); more; more = this.continues(93)) items.push(this.value(depth + 1));
      return items;
    }
    const number = this.take(NUMBER);
    if (number && (this.syntax.allowNumericLeadingZeros || !/^-?0\d/.test(number))) return new JsonNumber(number);
    const keyword = number ? undefined : KEYWORDS.find((word) => this.text.startsWith(String(word), this.at));
    if (keyword === undefined) throw MALFORMED;
    this.at += String(keyword).length;
    return keyword;
  }

  /** Whether the value just read runs into other text, as the 2021 of 2021-03-14 and the null of nullable do. */
  runsOn(value: Json): boolean {
    const isWord = value === null || typeof value === "boolean";
    if (!isWord && !(value instanceof JsonNumber)) return false;
    return this.take(isWord || !/\d/.test(value.text) ? WORD_PART : NOT_SPACE) !== null;
  }

  skipComma(): void {
    if (this.peek() === 44) this.at++;
  }

  private take(pattern: RegExp): string | null {
    const start = (pattern.lastIndex = this.at);
    return pattern.test(this.text) ? this.text.slice(start, (this.at = pattern.lastIndex)) : null;
  }

  private opens(close: number): boolean {
    this.at++;
    return this.peek() !== close || (this.at++, false);
  }

  private continues(close: number): boolean {
    const code = this.peek();
    this.at++;
    if (code !== 44 && code !== close) throw MALFORMED;
    const isLast = code === 44 && this.syntax.allowTrailingCommas && this.peek() === close;
    if (isLast) this.at++;
    return code === 44 && !isLast;
  }

  private name(): string {
    const code = this.peek();
    const name =
      code === 34 || code === 39 ? this.string(code) : this.syntax.allowUnquotedFieldNames && this.take(/[\w$]+/y);
    if (typeof name !== "string" || this.peek() !== 58) throw MALFORMED;
    this.at++;
    return name;
  }

  private string(quote: number): string {
    const { text, syntax } = this;
    if (quote === 39 && syntax.allowSingleQuotes === false) throw MALFORMED;
    let result = "";
    for (let from = ++this.at; this.at < text.length;) {
      const code = text.charCodeAt(this.at++);
      if (code === quote) return result + text.slice(from, this.at - 1);
      if (code < 32 && !syntax.allowUnquotedControlChars) break;
      if (code !== 92) continue;
      result += text.slice(from, this.at - 1);
      const hex = this.take(/u[\da-fA-F]{4}/y);
      const letter = hex ? "" : text[this.at++];
      if (!hex && !(letter in ESCAPES) && !syntax.allowBackslashEscapingAnyCharacter) break;
      result += hex ? String.fromCharCode(parseInt(hex.slice(1), 16)) : (ESCAPES[letter] ?? letter);
      from = this.at;
    }
    throw MALFORMED;
  }
}

/** The first value in the text; as in Spark, what follows is passed over. Undefined if it is malformed or blank. */
export function parseJson(text: string, syntax: JsonSyntax = {}): Json | undefined {
  try {
    const reader = new JsonReader(text, syntax);
    const value = reader.value(0);
    return reader.runsOn(value) ? undefined : value;
  } catch (error) {
    if (error === MALFORMED) return undefined;
    throw error;
  }
}

/** Every value in the text, with or without commas between them. Undefined if any is malformed. */
export function parseJsonValues(text: string): Json[] | undefined {
  const reader = new JsonReader(text, { allowUnquotedControlChars: true, allowTrailingCommas: true });
  const values: Json[] = [];
  try {
    for (; !Number.isNaN(reader.peek()); reader.skipComma()) values.push(reader.value(0));
    return values;
  } catch (error) {
    if (error === MALFORMED) return undefined;
    throw error;
  }
}

const quoted = (text: string): string =>
  JSON.stringify(text).replace(/\\(?:u00(1[a-f]|0[a-f])|[^])/g, (escape, hex?: string) =>
    hex ? `\\u00${hex.toUpperCase()}` : escape,
  );

/** Compact; with fractions as Java writes doubles, unless it `keepsNumbers` as they were written. */
export function jsonText(json: Json, keepsNumbers = false): string {
  if (json instanceof JsonNumber)
    return keepsNumbers ? json.text : json.isInteger ? String(BigInt(json.text)) : doubleText(Number(json.text));
  if (json instanceof Map)
    return `{${[...json].map(([name, value]) => `${quoted(name)}:${jsonText(value, keepsNumbers)}`).join(",")}}`;
  if (Array.isArray(json)) return `[${json.map((item) => jsonText(item, keepsNumbers)).join(",")}]`;
  return typeof json === "string" ? quoted(json) : String(json);
}

/** A string as it is, and anything else but null as JSON. */
export const jsonAsString = (json: Json | undefined): string | null =>
  json === undefined || json === null ? null : typeof json === "string" ? json : jsonText(json);

/** A field's name, an index, or null for every element. */
type PathStep = string | number | null;

function pathSteps(path: string): PathStep[] | null {
  const steps = [...path.slice(1).matchAll(/\.([^.[]+)|\['([^'?]+)'\]|\[(\d+)\]|\[\*\]/gy)];
  if (!path.startsWith("$") || steps.reduce((length, [text]) => length + text.length, 1) < path.length) return null;
  return steps.map(([, name, quotedName, index]) => name ?? quotedName ?? (index ? Number(index) : null));
}

/** What a path finds. Under a `[*]`, several finds make an array; a single one stands alone only at the top. */
function follow(json: Json | undefined, steps: PathStep[], style: "top" | "inner" | "flat"): Json[] {
  if (json === undefined) return [];
  if (steps.length === 0)
    return style === "flat" && Array.isArray(json) ? json.flatMap((item) => follow(item, [], style)) : [json];
  const [step, ...rest] = steps;
  if (typeof step === "string") return json instanceof Map ? follow(json.get(step) ?? undefined, rest, style) : [];
  if (!Array.isArray(json)) return [];
  if (step !== null) return follow(json[step], rest, rest[0] === null ? "inner" : style);
  const flattens = rest[0] === null;
  const found = json.flatMap((item) =>
    follow(item, rest.slice(Number(flattens)), flattens || style === "flat" ? "flat" : "inner"),
  );
  return found.length === 0 || (found.length === 1 && !flattens && style !== "inner") ? found : [found];
}

export function jsonAtPath(text: string, path: string): string | null {
  const steps = pathSteps(path);
  const [found] = steps ? follow(parseJson(text, { allowUnquotedControlChars: true }), steps, "top") : [];
  if (found === undefined) return null;
  return found === null || steps!.includes(null) ? jsonText(found) : jsonAsString(found);
}
