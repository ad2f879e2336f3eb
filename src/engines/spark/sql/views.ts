/**
 * The session's views and functions. The server is told of one only when some SQL names it, since making its rows may
 * take a job. Spark looks names up each time that it runs a query, so what they meant at first is noted here.
 */
import { Tokens } from "../../../dialect/syntax/tokens.js";
import { SparkError } from "../../../plan/errors.js";
import type { Parameters } from "../../../plan/sql/engine.js";
import type { UserFunction, Expression } from "../../../plan/sql/expressions.js";
import type { Relation } from "../../../plan/sql/relations.js";

export interface View {
  name: string;
  relation: Relation;
}

const NAME = /`((?:[^`]|``)+)`|[\p{L}\d_]+/gu;
const LEADING = String.raw`^(?:\s|--.*|/\*[^]*?\*/|\()*`;
const QUERY = new RegExp(`${LEADING}(select|values|table|with|from)\\b`, "i");
const ON_VIEW = new RegExp(
  `${LEADING}(create|drop|cache|uncache)\\s+(?:or\\s+replace\\s+|temp(?:orary)?\\s+|lazy\\s+)*(view|table)\\s+(if\\s+(?:not\\s+)?exists\\s+)?(\`[^\`]+\`|[\\p{L}\\d_]+)(?![.\\p{L}\\d_])`,
  "iu",
);

/** Whether a statement only reads. */
export const isQuery = (text: string): boolean =>
  QUERY.test(text) &&
  !/\binsert\s+(into|overwrite)\b|\bmerge\s+into\b/i.test(text.replace(/'(\\.|[^'\\])*'|"(\\.|[^"\\])*"/gs, ""));

/** The view or table that a command is about, if it is one of those that change what a name means. */
export function subjectOf(text: string): { verb: string; key: string; isView: boolean; isConditional: boolean } | null {
  const match = ON_VIEW.exec(text);
  return (
    match && {
      verb: match[1].toLowerCase(),
      isView: /view/i.test(match[2]),
      isConditional: !!match[3],
      key: match[4].replaceAll("`", "").toLowerCase(),
    }
  );
}

/** Spark binds only constants, so a Dataset among the values becomes the query that `refer` gives. */
export function withDatasets(
  text: string,
  given: Parameters,
  refer: (relation: Relation) => string,
): { text: string; parameters: Parameters } {
  const values = Object.entries(given);
  if (values.length === 0) return { text, parameters: given };
  const tokens = new Tokens(text);
  let [result, at, count] = ["", 0, 0];
  for (; tokens.peek().kind !== "end"; tokens.next()) {
    const { key, start } = tokens.peek();
    if (key !== (Array.isArray(given) ? "?" : ":")) continue;
    const length = key === "?" ? 1 : 2;
    const value = (given as Record<string | number, Expression | undefined>)[
      key === "?" ? count++ : tokens.peek(1).text
    ];
    if (value?.kind !== "subquery") continue;
    const isBracketed = tokens.peek(-1).key === "(" && tokens.peek(-2).key === "IN" && tokens.peek(length).key === ")";
    result += text.slice(at, start) + (isBracketed ? refer(value.query) : `(${refer(value.query)})`);
    at = tokens.peek(length - 1).end;
  }
  if (Array.isArray(given) && count < given.length)
    throw new SparkError(
      `${given.length} values were given, but the SQL takes ${count}. A value stands where a literal would, with no quotes around it.`,
    );
  const constants = values.filter(([, value]) => value.kind !== "subquery");
  return {
    text: result + text.slice(at),
    parameters: Array.isArray(given) ? constants.map(([, value]) => value) : Object.fromEntries(constants),
  };
}

export class Names {
  /** Those made from Datasets, by their names in lower case. */
  readonly views = new Map<string, View>();
  /** The statements of those made in SQL, which may name others. */
  readonly statements = new Map<string, string>();
  readonly functions = new Map<string, UserFunction>();

  /** Every word that might be a name, in some SQL and in the views that it names. */
  wordsIn(text: string): Set<string> {
    const words = new Set<string>();
    for (const texts = [text]; texts.length > 0;)
      for (const [word, quoted] of texts.pop()!.matchAll(NAME)) {
        const key = (quoted?.replaceAll("``", "`") ?? word).toLowerCase();
        if (words.size < words.add(key).size && this.statements.has(key)) texts.push(this.statements.get(key)!);
      }
    return words;
  }

  /** The views that a query names itself. */
  viewsIn(text: string): View[] {
    const words = new Set(
      [...text.matchAll(NAME)].map(([word, quoted]) => (quoted?.replaceAll("``", "`") ?? word).toLowerCase()),
    );
    return [...this.views].flatMap(([key, view]) => (words.has(key) ? view : []));
  }
}
