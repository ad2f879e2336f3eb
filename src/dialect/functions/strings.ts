/** Functions that cut, join and search text. Positions count code points, from 1. */
import { editDistance } from "../../plan/nearest.js";
import { arrayOf, BOOLEAN, DOUBLE, INT, STRING, type DataType, type Exact } from "../../plan/sql/types.js";
import { sqlError } from "../../values/errors.js";
import { bufferOf } from "../../values/text.js";
import { choose, fail, nullIfAny } from "../sql-text.js";
import { constantValue } from "../value.js";
import {
  inJs,
  LIKE_FIRST,
  named,
  scalar,
  type Call,
  type Definition,
  type Family,
  type JsContext,
  type Outcome,
} from "./define.js";

type Text = string | Uint8Array;
const MAX_INT = 2 ** 31 - 1;

/** Bytes are handled as one character each. */
const unitsOf = (text: Text): string[] => [...(typeof text === "string" ? text : bufferOf(text).toString("latin1"))];
const textOf = (units: string[], { kind }: DataType): Text =>
  kind === "binary" ? Buffer.from(units.join(""), "latin1") : units.join("");
const isBinary = ({ args }: Call): boolean => args[0].type.kind === "binary";
export const isAscii = (sql: string): string => `strlen(${sql}) = length(${sql})`;

function sliceOf(units: string[], position: number, length: number): string[] {
  const start = position > 0 ? position - 1 : position < 0 ? units.length + position : 0;
  return units.slice(Math.max(start, 0), Math.max(start + length, 0));
}

function substring([text, position, length]: string[], call: Call): string {
  if (isBinary(call)) return call.js();
  const [start, count] = [call.args[1].constant, call.args[2].constant];
  if (typeof start === "number" && typeof count === "number" && start >= 0)
    return `substring(${text}, ${Math.max(start, 1)}, ${Math.max(count, 0)})`;
  const from = `CAST(CASE WHEN ${position} > 0 THEN ${position} - 1 WHEN ${position} < 0 THEN length(${text}) + ${position} ELSE 0 END AS BIGINT)`;
  return nullIfAny(
    [position, length],
    `substring(${text}, greatest(${from}, 0) + 1, greatest(${from} + ${length} - greatest(${from}, 0), 0))`,
  );
}

function pad(side: "lpad" | "rpad"): Definition {
  const body = ([text, length]: string[], call: Call): Outcome => {
    const binary = isBinary(call) && call.args[2]?.type.kind !== "string";
    const [value, , given = binary ? constantValue(Uint8Array.of(0), call.args[0].type) : constantValue(" ", STRING)] =
      call.args;
    const name = `${side}(${value.name}, ${call.args[1].name}, ${given.name})`;
    if (binary) return { sql: call.js(value.type, [value, call.args[1], given]), type: value.type, name };
    const [plain, filler] = [call.cast({ ...value, sql: text }, STRING).sql, call.cast(given, STRING).sql];
    const size = `greatest(${length}, 0)`;
    return {
      sql: nullIfAny(
        [length],
        choose(`${filler} = ''`, `left(${plain}, ${size})`, `${side}(${plain}, ${size}, ${filler})`),
      ),
      type: STRING,
      name,
    };
  };
  const js = ([text, length, filler]: [Text, number, Text], { returns }: JsContext): Exact => {
    const units = unitsOf(text).join("").slice(0, Math.max(length, 0));
    return textOf([units[side === "lpad" ? "padStart" : "padEnd"](length, unitsOf(filler).join(""))], returns);
  };
  return scalar("text, int, 'text?", null, body, { js });
}

/** SQL gives the characters to trim first. */
const trim = (name: string, side: string): Definition =>
  scalar("string, 'string?", STRING, ([a, b]) => (b ? `${name}(${b}, ${a})` : `${name}(${a}, ' ')`), {
    name: ([a, b]) => (b === undefined ? `${name}(${a})` : `TRIM(${side} ${a} FROM ${b})`),
  });

const recase = (name: string, js: (text: string) => string): Definition =>
  scalar("string", STRING, ([text], call) => choose(`NOT ${isAscii(text)}`, call.js(), `${name}(${text})`), {
    js: ([text]: string[]) => js(text),
    nullable: "likeArguments",
  });

/** The letters that have a form of their own for the start of a word. */
const TITLE_LETTERS = [..."ǅǈǋǲᾈᾉᾊᾋᾌᾍᾎᾏᾘᾙᾚᾛᾜᾝᾞᾟᾨᾩᾪᾫᾬᾭᾮᾯᾼῌῼ"];
const TITLE_CASE = new Map(TITLE_LETTERS.map((letter) => [letter.toLowerCase(), letter]));

function capitalized(word: string): string {
  const [first = ""] = word;
  // Modern Georgian has capitals, but starts no word with one.
  if (/[\u10d0-\u10ff]/.test(first)) return word.toLowerCase();
  // A capital may be several letters, as for ß. Only the first of those stays one.
  const capital = first.toUpperCase().replace(/(?<=\p{Lu}).+/u, (rest) => rest.toLowerCase());
  return (TITLE_CASE.get(first.toLowerCase()) ?? capital) + word.toLowerCase().slice(first.toLowerCase().length);
}

function affix(name: string, test: (text: string, part: string) => boolean): Definition {
  const body = (_: string[], call: Call): string =>
    call.args.every(({ type }) => type.kind === "binary")
      ? call.js()
      : `${name}(${call.args.map((value) => call.cast(value, STRING).sql).join(", ")})`;
  return scalar("text, 'text", BOOLEAN, body, {
    js: ([text, part]: Text[]) => test(unitsOf(text).join(""), unitsOf(part).join("")),
  });
}

const locate = scalar("'string, string, int=1", INT, ([part, text, start]) => {
  const found = `strpos(substring(${text}, ${start}), ${part})`;
  return `CASE WHEN ${start} IS NULL THEN 0 ELSE ${nullIfAny([part, text], `CASE WHEN ${start} < 1 THEN 0 WHEN ${part} = '' THEN 1 WHEN ${found} = 0 THEN 0 ELSE ${found} + ${start} - 1 END`)} END`;
});

function instr([text, part, start, occurrence = 1]: [string, string, number, number?]): number {
  if (occurrence <= 0)
    throw sqlError("INVALID_PARAMETER_VALUE.OCCURRENCE", `instr needs a positive occurrence, not ${occurrence}.`);
  if (start === 0 || part === "") return Number(start !== 0);
  const [units, { length }] = [[...text], [...part]];
  for (let at = start > 0 ? start - 1 : units.length + start; at >= 0 && at < units.length; at += Math.sign(start))
    if (units.slice(at, at + length).join("") === part && --occurrence === 0) return at + 1;
  return 0;
}

function concatWs([separator]: string[], call: Call): string {
  const parts = call.args
    .slice(1)
    .map((value) => call.cast(value, value.type.kind === "array" ? arrayOf(STRING) : STRING));
  if (parts.every(({ type }) => type.kind === "string"))
    return `concat_ws(${[separator, ...parts.map(({ sql }) => sql), "NULL"].join(", ")})`;
  const list = `flatten([${parts.map(({ sql, type }) => (type.kind === "array" ? sql : `[${sql}]`)).join(", ")}])`;
  return joinList(list, separator, call);
}

/** Leaves out nulls. DuckDB's own join wants a constant separator. */
export function joinList(list: string, separator: string, call: Call): string {
  const present = `list_filter(${list}, lambda item: item IS NOT NULL)`;
  if (call.args.some(({ sql, constant }) => sql === separator && typeof constant === "string"))
    return `array_to_string(${present}, ${separator})`;
  return `substring(array_to_string(list_transform(${present}, lambda item: ${separator} || item), ''), length(${separator}) + 1)`;
}

function substringIndex([text, delimiter, count]: [string, string, number]): string {
  if (delimiter === "" || count === 0) return "";
  let at = count > 0 ? -1 : text.length - delimiter.length + 1;
  for (let left = Math.abs(count); left > 0; left--) {
    at = count > 0 ? text.indexOf(delimiter, at + 1) : at > 0 ? text.lastIndexOf(delimiter, at - 1) : -1;
    if (at < 0) return text;
  }
  return count > 0 ? text.slice(0, at) : text.slice(at + delimiter.length);
}

function soundex([text]: string[]): string {
  if (!/^[a-z]/i.test(text)) return text;
  const codes = [...text].map((letter) =>
    /[a-z]/i.test(letter) ? "01230127022455012623017202"[parseInt(letter, 36) - 10] : "0",
  );
  // H and W, coded 7, don't keep equal sounds apart.
  const distinct = (codes[0] + codes.slice(1).join("").replaceAll("7", "")).replace(/(.)\1+/g, "$1");
  return (text[0].toUpperCase() + distinct.slice(1).replaceAll("0", "")).padEnd(4, "0").slice(0, 4);
}

function jaroWinkler(texts: string[]): number {
  if (texts[0] === texts[1]) return 1;
  const [a, b] = texts.map((text) => text.split(""));
  const reach = Math.max(0, Math.floor(Math.max(a.length, b.length) / 2) - 1);
  const taken = new Set<number>();
  const matched = a.filter((letter, i) => {
    const at = b.findIndex((other, j) => other === letter && Math.abs(i - j) <= reach && !taken.has(j));
    return at >= 0 && taken.add(at);
  });
  const { length } = matched;
  const swapped = b.filter((_, j) => taken.has(j)).filter((letter, i) => letter !== matched[i]).length;
  const jaro = length === 0 ? 0 : (length / a.length + length / b.length + (length - swapped / 2) / length) / 3;
  const prefix = [0, 1, 2, 3, 4].findIndex((i) => i === 4 || a[i] !== b[i]);
  return jaro + 0.1 * prefix * (1 - jaro);
}

function mask([text, ...marks]: (string | null)[]): string | null {
  if (marks.some((mark) => mark !== null && mark.length !== 1))
    throw sqlError("DATATYPE_MISMATCH.INPUT_SIZE_NOT_ONE", "mask replaces each character by a single one.");
  const kinds = [/\p{Lu}/u, /\p{Ll}/u, /\p{Nd}/u, /[^]/];
  return (
    text && text.replace(/[^]/g, (character) => marks[kinds.findIndex((kind) => kind.test(character))] ?? character)
  );
}

function sentences([text]: (string | null)[]): Exact {
  if (text === null) return null;
  // Java keeps hyphenated words whole, and ICU doesn't.
  const words = (sentence: string): string[] =>
    sentence.match(
      /[\p{L}\p{N}][\p{L}\p{N}\p{M}]*(?:(?:(?<=\p{L})[-_'.’](?=\p{L})|(?<=\d)[.,'](?=\d))[\p{L}\p{N}\p{M}]+)*/gu,
    ) ?? [];
  return [...new Intl.Segmenter("en", { granularity: "sentence" }).segment(text.replace(/[\r\n]/g, " "))].map(
    ({ segment }) => words(segment),
  );
}

function luhn([text]: string[]): boolean {
  const digits = [...text].reverse().map((digit, i) => Number(digit) * (1 + (i % 2)));
  return /^\d+$/.test(text) && digits.reduce((sum, digit) => sum + (digit > 9 ? digit - 9 : digit), 0) % 10 === 0;
}

export const STRINGS = {
  ...named(
    ["length", "len", "char_length", "character_length"],
    scalar("text", INT, ([x], call) => `${isBinary(call) ? "octet_length" : "length"}(${x})`, {
      nullable: "likeArguments",
    }),
  ),
  octet_length: scalar("text", INT, ([x], call) => `${isBinary(call) ? "octet_length" : "strlen"}(${x})`),
  bit_length: scalar("text", INT, ([x], call) => `(8 * ${isBinary(call) ? "octet_length" : "strlen"}(${x}))`),
  ...named(
    ["upper", "ucase"],
    recase("upper", (text) => text.toUpperCase()),
  ),
  ...named(
    ["lower", "lcase"],
    recase("lower", (text) => text.toLowerCase()),
  ),
  initcap: inJs("string", STRING, ([text]: string[]) => text.split(" ").map(capitalized).join(" ")),
  ...named(
    ["substring", "substr"],
    scalar(`text, int, int=${MAX_INT}`, LIKE_FIRST, substring, {
      js: ([text, position, length]: [Text, number, number], { returns }) =>
        textOf(sliceOf(unitsOf(text), position, length), returns),
    }),
  ),
  left: scalar(
    "text, int",
    LIKE_FIRST,
    ([text, count], call) => (isBinary(call) ? call.js() : nullIfAny([count], `left(${text}, greatest(${count}, 0))`)),
    {
      js: ([bytes, count]: [Uint8Array, number]) => bytes.subarray(0, Math.max(count, 0)),
    },
  ),
  right: scalar("string, int", STRING, nullIfAny(["$2"], "right($1, greatest($2, 0))")),
  overlay: inJs(
    "text, text, int, int=-1",
    LIKE_FIRST,
    ([text, part, position, length]: [Text, Text, number, number], { returns }) => {
      const [units, inserted] = [unitsOf(text), unitsOf(part)];
      const rest = sliceOf(units, position + (length < 0 ? inserted.length : length), MAX_INT);
      return textOf([...sliceOf(units, 1, position - 1), ...inserted, ...rest], returns);
    },
  ),
  lpad: pad("lpad"),
  rpad: pad("rpad"),
  trim: trim("trim", "BOTH"),
  ltrim: trim("ltrim", "LEADING"),
  rtrim: trim("rtrim", "TRAILING"),
  btrim: scalar("string, 'string?", STRING, ([text, characters = "' '"]) => `trim(${text}, ${characters})`),
  repeat: scalar("string, int", STRING, "repeat($1, $2)"),
  space: scalar("int", STRING, "repeat(' ', $1)"),
  replace: scalar(`string, 'string, 'string=""`, STRING, "replace($1, $2, $3)"),
  translate: scalar("string, 'string, 'string", STRING, "translate($1, $2, $3)"),
  concat_ws: scalar("'string, any*", STRING, concatWs),
  contains: affix("contains", (text, part) => text.includes(part)),
  startswith: affix("starts_with", (text, part) => text.startsWith(part)),
  endswith: affix("ends_with", (text, part) => text.endsWith(part)),
  ...named(["locate", "position"], locate),
  instr: scalar(
    "string, 'string, int?, int?",
    INT,
    ([text, part, start], call) => (start ? call.js() : `strpos(${text}, ${part})`),
    {
      js: instr,
      name: (names) => `instr(${[...names, ...(names.length === 3 ? [1] : [])].join(", ")})`,
    },
  ),
  find_in_set: scalar(
    "string, string",
    INT,
    nullIfAny(["$1", "$2"], "COALESCE(list_position(string_split($2, ','), $1), 0)"),
  ),
  substring_index: inJs("string, 'string, int", STRING, substringIndex),
  split_part: scalar("string, 'string, int", STRING, ([text, delimiter, index]) => {
    const parts = choose(`${delimiter} = ''`, `[${text}]`, `string_split(${text}, ${delimiter})`);
    const part = choose(
      `${index} = 0`,
      fail("INVALID_INDEX_OF_ZERO", "split_part counts from 1."),
      `COALESCE(list_extract(${parts}, ${index}), '')`,
    );
    return nullIfAny([text, delimiter, index], part);
  }),
  elt: scalar("int, text, text*", null, ([index], call) => {
    const type = call.args.slice(1).every((value) => value.type.kind === "binary") ? call.args[1].type : STRING;
    const branches = call.args
      .slice(1)
      .map((value, i) => `WHEN ${index} = ${i + 1} THEN ${call.cast(value, type).sql}`);
    return {
      sql: `CASE ${branches.join(" ")} WHEN ${index} IS NOT NULL THEN ${fail("INVALID_ARRAY_INDEX", "elt has no argument %s.", index)} END`,
      type,
    };
  }),
  ascii: scalar("string", INT, "ascii($1)"),
  ...named(["chr", "char"], scalar("bigint", STRING, choose("$1 < 0", "''", "chr(CAST($1 % 256 AS INTEGER))"))),
  quote: scalar("string", STRING, `('''' || replace($1, '''', '\\''') || '''')`),
  levenshtein: scalar(
    "string, string, int?",
    INT,
    ([a, b, limit], call) =>
      choose(limit ? "false" : `${isAscii(a)} AND ${isAscii(b)}`, `levenshtein(${a}, ${b})`, call.js()),
    {
      js: ([a, b, limit = Infinity]: [string, string, number?]) => {
        const distance = editDistance([...a], [...b]);
        return distance > limit ? -1 : distance;
      },
    },
  ),
  jaro_winkler_similarity: inJs("string, string", DOUBLE, jaroWinkler),
  soundex: inJs("string", STRING, soundex),
  luhn_check: inJs("string", BOOLEAN, luhn),
  mask: inJs(`string, 'string="X", 'string="x", 'string="n", 'string=null`, STRING, mask, {
    takesNulls: true,
    parameterNames: ["str", "upperchar", "lowerchar", "digitchar", "otherchar"],
  }),
  sentences: inJs(`string, 'string="", 'string=""`, arrayOf(arrayOf(STRING)), sentences, { takesNulls: true }),
} satisfies Family;
