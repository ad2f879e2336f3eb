/** SQL text as tokens, and a cursor over them. */
import type { Parameters } from "../../plan/sql/engine.js";
import type { Expression } from "../../plan/sql/expressions.js";
import type { Relation } from "../../plan/sql/relations.js";
import { sqlError, unsupported } from "../../values/errors.js";
import { placeAt } from "../errors.js";
import { operatorRemedy } from "./slips.js";

export interface Token {
  /** A `name` is in backticks. */
  kind: "word" | "name" | "string" | "number" | "symbol" | "end";
  /** Without quotes or escapes. */
  text: string;
  /** Upper case for a word, the text of a symbol, and empty for the rest. */
  key: string;
  start: number;
  end: number;
}

/** How deep brackets, CASE, types and the like may stand inside each other. The parser recurses once for each. */
export const MAX_NESTING = 200;

const SPACE = /\s+|--[^\r\n]*(?:(?<=\\)\n[^\r\n]*)*/y;
const NUMBER = /(?:\d+\.\d*|\.\d+|\d+)(?:e[+-]?\d+)?(?:bd|[lsydf])?(?![\p{L}\d_])/iuy;
const WORD = /[\p{L}\d_]+/uy;
const SYMBOL = /<=>|<>|!=|<=|>=|==|=>|->|\|\||\|>|::|[^]/uy;
const ESCAPES: Record<string, string> = {
  0: "\0",
  b: "\b",
  n: "\n",
  r: "\r",
  t: "\t",
  Z: "\x1a",
  "%": "\\%",
  _: "\\_",
};

function unescape(body: string, quote: string): string {
  return body.replace(
    /\\(?:u([\da-fA-F]{4})|U(000[\da-fA-F]{5})|([01][0-7]{2})|([^]))|''|""/g,
    (whole, ...groups: string[]) => {
      const [short, long, octal, other] = groups;
      if (whole[0] !== "\\") return whole[0] === quote ? quote : whole;
      return other
        ? (ESCAPES[other] ?? other)
        : String.fromCodePoint(octal ? parseInt(octal, 8) : parseInt(short ?? long, 16));
    },
  );
}

/** The last token is of the kind `end`. */
export function tokenize(text: string): Token[] {
  const tokens: Token[] = [];
  let at = 0;
  const take = (pattern: RegExp): string | undefined => {
    pattern.lastIndex = at;
    const match = pattern.exec(text)?.[0];
    at += match?.length ?? 0;
    return match;
  };
  while (at < text.length) {
    const start = at;
    const unclosed = (what: string): Error =>
      placeAt(sqlError("PARSE_SYNTAX_ERROR", `This ${what} is never closed.`), { text, start, end: start + 1 });
    const add = (kind: Token["kind"], value: string, key = ""): unknown =>
      tokens.push({ kind, text: value, key, start, end: at });
    if (take(SPACE)) continue;
    if (take(/\/\*/y)) {
      for (let depth = 1; depth > 0; depth += text[at - 1] === "*" ? 1 : -1)
        if (!take(/[^]*?(?:\/\*(?!\+)|\*\/)/y)) throw unclosed("comment");
      continue;
    }
    const opening = take(/r?['"]|`/iy);
    if (opening) {
      const quote = opening.at(-1)!;
      const escapes = opening.length === 1 && quote !== "`";
      for (; text[at] !== quote || (opening.length === 1 && text[at + 1] === quote); at++) {
        if (at >= text.length) throw unclosed(quote === "`" ? "backtick" : "string");
        if (text[at] === quote || (escapes && text[at] === "\\")) at++;
      }
      const body = text.slice(start + opening.length, at++);
      if (quote === "`") add("name", body.replaceAll("``", "`"));
      else add("string", escapes ? unescape(body, quote) : body);
      continue;
    }
    const number = take(NUMBER);
    const word = number ? undefined : take(WORD);
    if (number) add("number", number);
    else if (word) add("word", word, word.toUpperCase());
    else add("symbol", take(SYMBOL)!, text.slice(start, at));
  }
  return [...tokens, { kind: "end", text: "", key: "", start: text.length, end: text.length }];
}

const tooDeep = (): Error =>
  sqlError(
    "FAILED_TO_PARSE_TOO_COMPLEX",
    `This is nested over ${MAX_NESTING} deep, which is the limit. Leave out brackets, or put a part in a view.`,
  );

/** For the position of each opening bracket that is closed, the position of the closing one. */
function matchBrackets(tokens: Token[], text: string): Map<number, number> {
  const closings = new Map<number, number>();
  const open: number[] = [];
  for (const [position, token] of tokens.entries()) {
    if (token.key === "(") open.push(position);
    if (token.key === ")" && open.length > 0) closings.set(open.pop()!, position);
    if (open.length > MAX_NESTING) throw placeAt(tooDeep(), { ...token, text });
  }
  return closings;
}

export class Tokens {
  position = 0;
  /** How many `?` have been passed. */
  placeholders = 0;
  private readonly tokens: Token[];
  private readonly closings: Map<number, number>;
  private depth = 0;

  constructor(
    readonly text: string,
    readonly parameters: Parameters = [],
  ) {
    this.tokens = tokenize(text);
    this.closings = matchBrackets(this.tokens, text);
  }

  peek(ahead = 0): Token {
    return this.tokens[Math.max(0, Math.min(this.position + ahead, this.tokens.length - 1))];
  }

  next(): Token {
    return (this.position++, this.peek(-1));
  }

  /** Whether these keywords or symbols come next, in this order. */
  sees(...keys: string[]): boolean {
    return keys.every((key, i) => this.peek(i).key === key);
  }

  accept(...keys: string[]): boolean {
    const matches = this.sees(...keys);
    if (matches) this.position += keys.length;
    return matches;
  }

  acceptAny(...keys: string[]): string | null {
    return keys.includes(this.peek().key) ? this.next().key : null;
  }

  expect(...keys: string[]): void {
    for (const key of keys) if (!this.accept(key)) throw this.unexpected(key);
  }

  get seesName(): boolean {
    return this.peek().kind === "word" || this.peek().kind === "name";
  }

  name(what = "a name"): string {
    if (!this.seesName) throw this.unexpected(what);
    return this.next().text;
  }

  path(what?: string): string[] {
    const parts = [this.name(what)];
    while (this.accept(".")) parts.push(this.name());
    return parts;
  }

  string(): string {
    if (this.peek().kind !== "string") throw this.unexpected("a string");
    let text = "";
    while (this.peek().kind === "string") text += this.next().text;
    return text;
  }

  list<T>(item: () => T): T[] {
    const items = [item()];
    while (this.accept(",")) items.push(item());
    return items;
  }

  bracketed<T>(inside: () => T): T {
    this.expect("(");
    const result = this.nested(inside);
    this.expect(")");
    return result;
  }

  /** Every rule that can hold itself must come through here. */
  nested<T>(inside: () => T): T {
    if (++this.depth > MAX_NESTING) throw this.here(tooDeep());
    const result = inside();
    this.depth--;
    return result;
  }

  wholeNumber(): number {
    const { kind, text } = this.peek();
    if (kind !== "number" || !/^\d+$/.test(text)) throw this.unexpected("a whole number");
    return Number(this.next().text);
  }

  /** How far ahead the bracket is that closes the one `ahead`. */
  closing(ahead = 0): number {
    return (this.closings.get(this.position + ahead) ?? this.tokens.length - 1) - this.position;
  }

  /** Marks a node with the text from `start` to the last token read. */
  mark<T extends Expression | Relation>(start: number, node: T): T {
    node.at ??= { text: this.text, start, end: this.peek(-1).end };
    return node;
  }

  here<E>(error: E, ahead = 0): E {
    return placeAt(error, { ...this.peek(ahead), text: this.text });
  }

  unexpected(wanted?: string): Error {
    const { kind, start, end } = this.peek();
    const place = kind === "end" ? "the end of the text" : this.text.slice(start, Math.min(end, start + 40));
    const fault = `Syntax error at ${place}${wanted ? `: expected ${wanted}` : ""}.`;
    const remedy = kind === "symbol" ? operatorRemedy(this.text, start) : undefined;
    return this.here(sqlError("PARSE_SYNTAX_ERROR", remedy ? `${fault} ${remedy}` : fault));
  }

  refuse(what: string, advice?: string): Error {
    return this.here(unsupported(what, advice));
  }

  /** Reads all of the text. */
  whole<T>(read: (tokens: Tokens) => T): T {
    const result = read(this);
    while (this.accept(";"));
    if (this.peek().kind === "end") return result;
    throw this.peek(-1).key === ";"
      ? this.refuse("several statements in one call", "Run them one at a time.")
      : this.unexpected();
  }
}
