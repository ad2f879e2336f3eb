/** Java's regular expressions, rewritten for JavaScript and, where it means the same, for DuckDB's RE2. */
import { sqlError, unsupported } from "./errors.js";
import { memoized } from "./memo.js";

export interface JavaRegex {
  /** Global. Java's group N is the named group `gN`. */
  regExp: RegExp;
  groups: number;
  names: Map<string, number>;
  /** Null if RE2 lacks something that it uses. */
  re2: string | null;
  /** RE2 agrees only on printable ASCII, since `$`, `\b` and `(?i)` mean other line ends and letters in Java. */
  needsPlainText: boolean;
  /** It may match no characters, or looks at where it is; the engines then step on differently after a match. */
  isPositional: boolean;
}

/** The same piece in both syntaxes. */
type Piece = [js: string, re2: string];

const LINE_ENDS = "\\n\\r\x85\u2028\u2029";
/** A character of a word. An accent that stands apart counts if it follows a letter or a digit. */
const WORD = "(?:[\\p{L}\\p{Nd}_]|(?<=[\\p{L}\\p{Nd}]\\p{Mn}*)\\p{Mn})";
const SETS: Record<string, string> = {
  d: "0-9",
  w: "a-zA-Z0-9_",
  s: " \\t-\\r",
  h: " \\t\xa0\u1680\u180e\u2000-\u200a\u202f\u205f\u3000",
  v: "\\n-\\r\x85\u2028\u2029",
};
const POSIX: Record<string, string> = {
  ...{ Lower: "a-z", Upper: "A-Z", ASCII: "\\x00-\\x7f", Alpha: "a-zA-Z", Digit: "0-9", Alnum: "a-zA-Z0-9" },
  ...{ Punct: "\\x21-\\x2f\\x3a-\\x40\\x5b-\\x60\\x7b-\\x7e", Graph: "\\x21-\\x7e", Print: "\\x20-\\x7e" },
  ...{ Blank: " \\t", Cntrl: "\\x00-\\x1f\\x7f", XDigit: "0-9a-fA-F", Space: SETS.s },
};
/** Groups or classes inside each other. */
const MAX_NESTING = 200;
/** RE2's limit, which counts repeats inside each other together. */
const MAX_RE2_REPEATS = 1000;
const CONTROLS: Record<string, number> = { t: 9, n: 10, r: 13, f: 12, a: 7, e: 27 };

const both = (text: string): Piece => [text, text];
const joined = (pieces: Piece[], separator = ""): Piece =>
  [0, 1].map((i) => pieces.map((p) => p[i]).join(separator)) as Piece;
const around = (open: string, [js, re2]: Piece, close: string): Piece => [open + js + close, open + re2 + close];
const character = (code: number): Piece =>
  /[a-z\d]/i.test(String.fromCodePoint(code)) && code < 128
    ? both(String.fromCodePoint(code))
    : [`\\u{${code.toString(16)}}`, `\\x{${code.toString(16)}}`];

class Translator {
  groups = 0;
  readonly names = new Map<string, number>();
  isRe2 = true;
  needsPlainText = false;
  isPositional = false;
  private at = 0;
  private atomics = 0;
  private depth = 0;
  /** The most that anything is repeated, in what has been read of the current group. */
  private repeats = 1;
  private flags = new Set<string>();

  constructor(private readonly source: string) {}

  whole(): Piece {
    const piece = this.alternatives();
    if (this.at < this.source.length) throw this.fault("a ) has no (");
    return piece;
  }

  fault(reason: string): Error {
    return sqlError("INVALID_PARAMETER_VALUE.PATTERN", `'${this.source}' is no regular expression: ${reason}.`);
  }

  private take(pattern: RegExp): RegExpExecArray | null {
    const match = pattern.exec(this.source.slice(this.at));
    if (match) this.at += match[0].length;
    return match;
  }

  private nested(inside: () => Piece): Piece {
    if (++this.depth > MAX_NESTING) throw unsupported(`regular expressions that are nested over ${MAX_NESTING} deep`);
    const piece = inside();
    this.depth--;
    return piece;
  }

  private onlyJs(js: string): Piece {
    this.isRe2 = false;
    return [js, ""];
  }

  private alternatives(): Piece {
    const branches: Piece[][] = [[]];
    while ((this.skipComments(), this.at < this.source.length && this.source[this.at] !== ")")) {
      if (this.take(/^\|/)) branches.push([]);
      else branches.at(-1)!.push(joined(this.repeated()));
    }
    return joined(
      branches.map((branch) => joined(branch)),
      "|",
    );
  }

  private skipComments(): void {
    if (this.flags.has("x")) this.take(/^(\s|#.*)+/);
  }

  private repeated(): Piece[] {
    const before = this.repeats;
    this.repeats = 1;
    const quoted = this.take(/^\\Q([^]*?)(?:\\E|$)/);
    const pieces = quoted ? [...quoted[1]].map((text) => this.literal(text.codePointAt(0)!)) : [this.atom()];
    this.skipComments();
    const quantifier = this.take(/^([?*+]|\{\d+(?:,\d*)?\})([?+]?)/);
    const count = Math.max(1, ...(quantifier?.[1].match(/\d+/g) ?? []).map(Number));
    this.repeats = Math.max(before, this.repeats * count);
    if (this.repeats > MAX_RE2_REPEATS) this.isRe2 = false;
    if (!quantifier) return pieces;
    const last = around("(?:", pieces.pop() ?? both(""), `)${quantifier[1]}${quantifier[2] === "?" ? "?" : ""}`);
    return [...pieces, quantifier[2] === "+" ? this.atomic(last) : last];
  }

  private atomic([js]: Piece): Piece {
    const name = `atomic${++this.atomics}`;
    return this.onlyJs(`(?:(?=(?<${name}>${js}))\\k<${name}>)`);
  }

  private atom(): Piece {
    if (this.take(/^\(/)) return this.nested(() => this.group());
    if (this.take(/^\[/)) return this.nested(() => this.characterClass());
    if (this.take(/^\./)) return both(this.flags.has("s") ? "[\\s\\S]" : `[^${LINE_ENDS}]`);
    if (/^[?*+{]/.test(this.source[this.at])) throw this.fault(`${this.source[this.at]} has nothing to repeat`);
    const anchor = this.take(/^(?:[$^]|\\[AZzbB])/)?.[0];
    if (anchor) return this.anchor(anchor.at(-1)!);
    if (this.take(/^\\R/)) return both(`(?:\\r\\n|[${SETS.v}])`);
    const reference = this.take(this.groups >= 10 ? /^\\(?:([1-9]\d?)|k<(\w+)>)/ : /^\\(?:([1-9])|k<(\w+)>)/);
    if (reference && this.flags.has("i")) throw unsupported("back references together with (?i)");
    if (reference) return this.onlyJs(`\\k<g${reference[1] ?? this.names.get(reference[2])}>`);
    const set = this.namedSet();
    return set ? around(set.isNegated ? "[^" : "[", set.members, "]") : this.literal(this.code());
  }

  private anchor(kind: string): Piece {
    this.isPositional = true;
    const isLine = this.flags.has("m") && "^$".includes(kind);
    if (isLine)
      return this.onlyJs(`(?:${kind === "^" ? `(?<![^${LINE_ENDS}])(?!$)` : `(?![^${LINE_ENDS}])`}(?!(?<=\\r)\\n))`);
    if (kind === "^" || kind === "A" || kind === "z") return both(kind === "z" ? "$" : "^");
    this.needsPlainText = true;
    if (kind === "$" || kind === "Z") return [`(?=(?:\\r\\n|(?!(?<=\\r)\\n)[${LINE_ENDS}])?$)`, "$"];
    const edge = `(?<=${WORD})(?!${WORD})|(?<!${WORD})(?=${WORD})`;
    return [kind === "b" ? `(?:${edge})` : `(?!${edge})`, `\\${kind}`];
  }

  private group(): Piece {
    const outerFlags = this.flags;
    const flags = this.take(/^\?([a-zA-Z]*)(?:-([a-zA-Z]*))?([:)])/);
    if (flags) {
      const refused = /[^imsxu]/.exec(flags[1]);
      if (refused) throw unsupported(`the flag (?${refused[0]}) in regular expressions`);
      this.needsPlainText ||= flags[1].includes("i");
      this.flags = new Set([...outerFlags, ...flags[1]].filter((flag) => !flags[2]?.includes(flag)));
      if (flags[3] === ")") return both("");
    }
    const special = flags ? "?:" : this.take(/^\?(<?[=!]|>)/)?.[0];
    const name = special ? undefined : this.take(/^\?<([a-z][a-z\d]*)>/i)?.[1];
    const number = special ? 0 : ++this.groups;
    if (name) this.names.set(name, number);
    const body = this.alternatives();
    if (!this.take(/^\)/)) throw this.fault("a ( has no )");
    this.flags = outerFlags;
    if (!special) return [`(?<g${number}>${body[0]})`, `(${body[1]})`];
    return flags
      ? around("(?:", body, ")")
      : special === "?>"
        ? this.atomic(body)
        : this.onlyJs(`(${special}${body[0]})`);
  }

  private namedSet(): { members: Piece; isNegated: boolean } | null {
    const match = this.take(/^\\(?:([dwshv])|(p)(?:\{([^}]*)\}|(\w)))/i);
    if (!match) return null;
    const isNegated = /[A-Z]/.test(match[1] ?? match[2]);
    const name = match[3] ?? match[4];
    if (match[1] || Object.hasOwn(POSIX, name))
      return { members: both(match[1] ? SETS[match[1].toLowerCase()] : POSIX[name]), isNegated };
    const bare = name.replace(/^Is/, "").replace(/^Digit$/, "Nd");
    if (/^[LMNPSZ][a-z]?$/.test(bare)) return { members: both(`\\p{${bare}}`), isNegated };
    for (const property of [bare, `Script=${bare}`]) {
      try {
        return { members: this.onlyJs(new RegExp(`\\p{${property}}`, "u").source), isNegated };
      } catch {
        continue;
      }
    }
    throw unsupported(`\\p{${name}} in regular expressions`);
  }

  private characterClass(): Piece {
    const open = this.take(/^\^/) ? "[^" : "[";
    const operands: Piece[][] = [[]];
    for (let isFirst = true; this.skipComments(), isFirst || !this.take(/^\]/); isFirst = false) {
      if (this.at >= this.source.length) throw this.fault("a [ has no ]");
      const members = operands.at(-1)!;
      const quoted = this.take(/^\\Q([^]*?)\\E/);
      const set = quoted ? null : this.namedSet();
      if (quoted) members.push(...[...quoted[1]].map((text) => this.range(text.codePointAt(0)!)));
      else if (set) members.push(set.isNegated ? this.onlyJs(`[^${set.members[0]}]`) : set.members);
      else if (this.take(/^&&/)) operands.push([]);
      else if (this.take(/^\[/)) members.push(this.onlyJs(this.nested(() => this.characterClass())[0]));
      else members.push(this.range(this.code(), this.take(/^-(?![[\]])/) ? this.code() : undefined));
    }
    if (operands.length === 1) return around(open, joined(operands[0]), "]");
    return this.onlyJs(`${open}${operands.map((members) => `[${joined(members)[0]}]`).join("&&")}]`);
  }

  /** Class members. Under (?i) Java folds only ASCII letters, unless (?u) is on too. */
  private range(from: number, to = from): Piece {
    if (to < from) throw this.fault("a range runs backwards");
    const members = [from === to ? character(from) : joined([character(from), character(to)], "-")];
    const last = !this.flags.has("i") ? -1 : Math.min(to, this.flags.has("u") ? 0xffff : 127);
    for (let code = from; code <= last; code++) {
      const text = String.fromCodePoint(code);
      for (const other of [text.toLowerCase(), text.toUpperCase()])
        if (other !== text && other.length === 1) members.push(character(other.charCodeAt(0)));
    }
    return joined(members);
  }

  private literal(code: number): Piece {
    return this.flags.has("i") ? around("[", this.range(code), "]") : character(code);
  }

  private code(): number {
    const number = this.take(/^\\(?:x([\da-fA-F]{2})|x\{([\da-fA-F]+)\}|u([\da-fA-F]{4})|0([0-3]?[0-7]{1,2})|c(.))/);
    if (number?.[5]) return number[5].charCodeAt(0) ^ 64;
    if (number) {
      const code = number[4] ? parseInt(number[4], 8) : parseInt(number[1] ?? number[2] ?? number[3], 16);
      if (code > 0x10ffff) throw this.fault(`${number[0]} is no character`);
      return code;
    }
    const match = this.take(/^(\\?)([^])/u);
    if (!match || match[0] === "\\") throw this.fault("it ends too soon");
    if (!match[1] || !/[a-z\d]/i.test(match[2])) return match[2].codePointAt(0)!;
    if (match[2] in CONTROLS) return CONTROLS[match[2]];
    throw "GXN".includes(match[2])
      ? unsupported(`${match[0]} in regular expressions`)
      : this.fault(`${match[0]} means nothing`);
  }
}

export const javaRegex = memoized((source): JavaRegex => {
  const translator = new Translator(source);
  const [js, re2] = translator.whole();
  let regExp: RegExp;
  try {
    // Only the newer flag has nested classes, and only the older is free of faults in early releases of Node 20.
    regExp = new RegExp(js, /\[[^\]]*\[/.test(js) ? "gv" : "gu");
  } catch (error) {
    throw translator.fault((error as Error).message.split(": ").at(-1)!.toLowerCase());
  }
  const { groups, names, isRe2, needsPlainText } = translator;
  const isPositional = translator.isPositional || "".search(regExp) === 0;
  return { regExp, groups, names, re2: isRe2 ? re2 : null, needsPlainText, isPositional };
});

export const groupOf = (match: RegExpMatchArray, index: number): string =>
  index === 0 ? match[0] : (match.groups?.[`g${index}`] ?? "");

/** A replacement's text and, as numbers, the groups that it names. */
export function replacementParts(replacement: string, { groups, names }: JavaRegex): (string | number)[] {
  return [...replacement.matchAll(/\\([^])|\$(\d+)|\$\{(\w+)\}|[^\\$]+|[^]/gu)].flatMap(
    ([whole, escaped, digits, name]) => {
      if (escaped !== undefined || !/^[\\$]/.test(whole)) return [escaped ?? whole];
      let length = 1;
      while (digits && length < digits.length && Number(digits.slice(0, length + 1)) <= groups) length++;
      const group = digits ? Number(digits.slice(0, length)) : names.get(name);
      if (group !== undefined && group <= groups) return [group, digits?.slice(length) ?? ""];
      throw sqlError(
        "INVALID_REGEXP_REPLACE",
        `In '${replacement}', ${whole} names no group. Write \\$ for a dollar sign.`,
      );
    },
  );
}

/** As Java's `split`: at most `limit` parts if that is positive, and empty parts at the end are kept. */
export function splitText(text: string, pattern: string, limit: number): string[] {
  const parts: string[] = [];
  let from = 0;
  for (const match of text.matchAll(javaRegex(pattern).regExp)) {
    if (parts.length === limit - 1) break;
    if (match[0] === "" && (match.index === 0 || (pattern === "" && match.index === text.length))) continue;
    parts.push(text.slice(from, match.index));
    from = match.index + match[0].length;
  }
  return [...parts, text.slice(from)];
}
