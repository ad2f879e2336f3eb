/** LIKE and regular expressions. */
import { arrayOf, BOOLEAN, INT, mapOf, STRING } from "../../plan/sql/types.js";
import { sqlError } from "../../values/errors.js";
import { groupOf, javaRegex, replacementParts, splitText, type JavaRegex } from "../../values/java-regex.js";
import { choose, each, nullIfAny, quote } from "../sql-text.js";
import type { Value } from "../value.js";
import { inJs, named, scalar, UPPER_CASE, type Call, type Definition, type Family } from "./define.js";

function like(text: string, pattern: Value, escape: string, fold = (sql: string): string => sql): string {
  const { constant } = pattern;
  if ([...escape].length !== 1) throw sqlError("INVALID_ESC", "ESCAPE takes one character.");
  if (typeof constant === "string" && !constant.includes(escape)) return `(${fold(text)} LIKE ${fold(pattern.sql)})`;
  for (let at = 0; typeof constant === "string" && at < constant.length; at++)
    if (constant[at] === escape && !["_", "%", escape].includes(constant[++at]))
      throw sqlError("INVALID_FORMAT", `In the pattern '${constant}', ${escape} may only come before _, % or itself.`);
  return `(${fold(text)} LIKE ${fold(pattern.sql)} ESCAPE ${quote(escape)})`;
}

const escapeOf = (call: Call): string => (call.args[2] ? call.constant<string>(2) : "\\");
const likeEach = (joiner: string, name: string): Definition =>
  scalar(
    "string, string*",
    BOOLEAN,
    ([text], { args }) =>
      `(${args
        .slice(1)
        .map((pattern) => like(text, pattern, "\\"))
        .join(joiner)})`,
    {
      name: ([text]) => `${name}(${text})`,
    },
  );

/** In DuckDB if the pattern is a constant that means the same there and `native` gives SQL; else in JavaScript. */
function matching(call: Call, native: (pattern: string, regex: JavaRegex) => string | null): string {
  const [{ sql: text }, { constant }] = call.args;
  const regex = typeof constant === "string" ? javaRegex(constant) : null;
  const quick = regex && regex.re2 !== null ? native(quote(regex.re2), regex) : null;
  if (quick === null) return call.js();
  return regex!.needsPlainText ? choose(`regexp_matches(${text}, '[^\\t -~]')`, call.js(), quick) : quick;
}

const matchesOf = (text: string, pattern: string): RegExpExecArray[] => [...text.matchAll(javaRegex(pattern).regExp)];
const firstMatch = (text: string, pattern: string): RegExpExecArray | undefined =>
  text.matchAll(javaRegex(pattern).regExp).next().value;

function checkedGroup(match: RegExpExecArray, pattern: string, index: number): string {
  const { groups } = javaRegex(pattern);
  if (index >= 0 && index <= groups) return groupOf(match, index);
  throw sqlError(
    "INVALID_PARAMETER_VALUE.REGEX_GROUP_INDEX",
    `'${pattern}' has no group ${index}. Use 0 for the whole match.`,
  );
}

/** The group that a call asks for, if DuckDB can give it. */
function plainGroup({ args }: Call, { groups }: JavaRegex): number | null {
  const { constant } = args[2];
  return typeof constant === "number" && constant >= 0 && constant <= Math.min(groups, 9) ? constant : null;
}

function replace([text]: string[], call: Call): string {
  return matching(call, (pattern, regex) => {
    const [replacement, position] = [call.args[2].constant, call.args[3].constant];
    if (typeof replacement !== "string" || position !== 1 || regex.isPositional) return null;
    const parts = replacementParts(replacement, regex);
    if (parts.some((part) => typeof part === "number" && part > 9)) return null;
    const rewrite = parts
      .map((part) => (typeof part === "number" ? `\\${part}` : part.replaceAll("\\", "\\\\")))
      .join("");
    return `regexp_replace(${text}, ${pattern}, ${quote(rewrite)}, 'g')`;
  });
}

function replaceInJs([text, pattern, replacement, position]: [string, string, string, number]): string {
  if (position < 1)
    throw sqlError("DATATYPE_MISMATCH.VALUE_OUT_OF_RANGE", "regexp_replace counts its position from 1.");
  if (position > 1 && position > text.length) return text;
  const rest = text.slice(position - 1);
  let [result, from] = [text.slice(0, position - 1), 0];
  for (const match of matchesOf(rest, pattern)) {
    const parts = replacementParts(replacement, javaRegex(pattern));
    result +=
      rest.slice(from, match.index) +
      parts.map((part) => (typeof part === "number" ? groupOf(match, part) : part)).join("");
    from = match.index + match[0].length;
  }
  return result + rest.slice(from);
}

function split([text]: string[], call: Call): string {
  return matching(call, (pattern, { isPositional }) => {
    const [source, limit] = [call.args[1].constant as string, call.args[2].constant];
    if (typeof limit !== "number" || limit > 0 || isPositional) return null;
    const isPlain = /^([^\\^$.*+?()[\]{}|]|\\[^a-z\d])+$/i.test(source);
    return isPlain
      ? `string_split(${text}, ${quote(source.replace(/\\(.)/gs, "$1"))})`
      : `string_split_regex(${text}, ${pattern})`;
  });
}

export const PATTERN_OPERATORS: Family = {
  "like any": likeEach(" OR ", "likeany"),
  "like all": likeEach(" AND ", "likeall"),
};

export const PATTERNS = {
  like: scalar("string, 'string, 'string?", BOOLEAN, ([text], call) => like(text, call.args[1], escapeOf(call)), {
    name: ([text, pattern, escape = "\\"]) => `${text} LIKE ${pattern}${escape === "\\" ? "" : ` ESCAPE '${escape}'`}`,
  }),
  ilike: scalar(
    "string, 'string, 'string?",
    BOOLEAN,
    ([text], call) => like(text, call.args[1], escapeOf(call).toLowerCase(), (sql) => `lower(${sql})`),
    {
      name: ([text, pattern]) => `ilike(${text}, ${pattern})`,
    },
  ),
  ...named(
    ["rlike", "regexp", "regexp_like"],
    scalar(
      "string, 'string",
      BOOLEAN,
      ([text], call) => matching(call, (pattern) => `regexp_matches(${text}, ${pattern})`),
      {
        js: ([text, pattern]: string[]) => firstMatch(text, pattern) !== undefined,
        name: UPPER_CASE,
      },
    ),
  ),
  regexp_extract: scalar(
    "string, 'string, int=1",
    STRING,
    ([text], call) =>
      matching(call, (pattern, regex) =>
        plainGroup(call, regex) === null ? null : `regexp_extract(${text}, ${pattern}, ${plainGroup(call, regex)})`,
      ),
    {
      js: ([text, pattern, index]: [string, string, number]) => {
        const match = firstMatch(text, pattern);
        return match ? checkedGroup(match, pattern, index) : "";
      },
    },
  ),
  regexp_extract_all: scalar(
    "string, 'string, int=1",
    arrayOf(STRING),
    ([text], call) =>
      matching(call, (pattern, regex) => {
        const group = regex.isPositional ? null : plainGroup(call, regex);
        return group === null
          ? null
          : each(`regexp_extract_all(${text}, ${pattern}, ${group})`, (found) => `COALESCE(${found}, '')`);
      }),
    {
      js: ([text, pattern, index]: [string, string, number]) =>
        matchesOf(text, pattern).map((match) => checkedGroup(match, pattern, index)),
    },
  ),
  regexp_replace: scalar("string, 'string, 'string, int=1", STRING, replace, { js: replaceInJs }),
  regexp_count: inJs("string, 'string", INT, ([text, pattern]: string[]) => matchesOf(text, pattern).length),
  regexp_substr: inJs("string, 'string", STRING, ([text, pattern]: string[]) => firstMatch(text, pattern)?.[0] || null),
  regexp_instr: inJs(
    "string, 'string, int=0",
    INT,
    ([text, pattern]: string[]) => (firstMatch(text, pattern)?.index ?? -1) + 1,
  ),
  split: scalar("string, 'string, int=-1", arrayOf(STRING), split, {
    js: ([text, pattern, limit]: [string, string, number]) => splitText(text, pattern, limit),
  }),
  str_to_map: scalar(
    `string, 'string=",", 'string=":"`,
    mapOf(STRING, STRING),
    (sql, call) => nullIfAny(sql, call.js()),
    {
      js: ([text, between, within]: string[]) =>
        splitText(text, between, -1).map((pair) => [...splitText(pair, within, 2), null].slice(0, 2)),
    },
  ),
} satisfies Family;
