/** What Tab offers: commands, code, SQL names and file paths. */
import { readdirSync, statSync } from "node:fs";
import { homedir } from "node:os";
import { resolve } from "node:path";
import { types } from "node:util";
import { Dataset } from "../index.js";
import type { Commands } from "./commands/commands.js";
import type { Candidate, Completions } from "./protocol.js";
import { columnCandidates, sqlCandidates } from "./sql-completion.js";
import { cellFile } from "./types/checker.js";
import type { Workbench } from "./workbench.js";

const MAX_CANDIDATES = 500;
const WORD = /[\p{ID_Continue}$]*$/u;
const TAKES_SQL = /(^|\.)(sql|table|listColumns|(un)?cacheTable|dropTempView)$/;
const TAKES_EXPRESSION = /\.(selectExpr|where|filter|expr)$/;
const TAKES_COLUMN =
  /(^|\.)(col|select|drop|groupBy|rollup|cube|pivot|orderBy|sort|dropDuplicates|describe|withColumnRenamed|sum|avg|min|max)$/;

function offering(from: number, prefix: string, all: Candidate[]): Completions {
  const distinct = [...new Map(all.toReversed().map((candidate) => [candidate.text, candidate])).values()].reverse();
  const starts = (fold: (text: string) => string): Candidate[] =>
    distinct.filter(({ text }) => fold(text.replace(/^`/, "")).startsWith(fold(prefix)));
  const exact = starts(String);
  return {
    from,
    candidates: (exact.length > 0 ? exact : starts((text) => text.toLowerCase())).slice(0, MAX_CANDIDATES),
  };
}

function paths(typed: string, end: number): Completions {
  const [, folder, prefix] = /^(.*[\\/]|)(.*)$/s.exec(typed)!;
  try {
    const path = resolve(folder.replace(/^~(?=[\\/])/, homedir));
    const names = readdirSync(path).filter(
      (name) => name.toLowerCase().startsWith(prefix.toLowerCase()) && (prefix !== "" || name[0] !== "."),
    );
    const isFolder = (name: string): boolean =>
      statSync(resolve(path, name), { throwIfNoEntry: false })?.isDirectory() ?? false;
    const candidates = names
      .sort()
      .slice(0, MAX_CANDIDATES)
      .map((name) => ({ text: isFolder(name) ? `${name}/` : name, detail: "" }));
    return offering(end - prefix.length, prefix, candidates);
  } catch {
    return { from: end, candidates: [] };
  }
}

/** The value of `a.b.c`, if getting it runs none of the user's code. */
function valueAt({ variables }: Workbench, chain: string): unknown {
  const [name, ...members] = chain.split(".");
  const member = (value: unknown, key: string): unknown =>
    types.isProxy(value) ? undefined : Object.getOwnPropertyDescriptor(Object(value), key)?.value;
  try {
    return members.reduce(member, variables.read(name));
  } catch {
    return undefined;
  }
}

function inSql(text: string, start: number, cursor: number, offer: (before: string) => Candidate[]): Completions {
  const before = text.slice(start, cursor);
  const [prefix] = WORD.exec(before)!;
  // Spark doesn't tell cases apart, so the name is offered as it is spelled.
  const candidates = offer(before.slice(0, before.length - prefix.length)).filter(({ text: name }) =>
    name.replace(/^`/, "").toLowerCase().startsWith(prefix.toLowerCase()),
  );
  return offering(cursor - prefix.length, "", candidates);
}

async function inCode(bench: Workbench, code: string, cursor: number): Promise<Completions> {
  const before = code.slice(0, cursor);
  const [prefix] = WORD.exec(before)!;
  const { string, candidates } = await bench.checker.ask("complete", { code, from: cellFile(), cursor, prefix });
  if (!string) {
    // The checker knows nothing of a value that came from JSON.parse, say.
    const chain = /(?<![.)\]\w$])([\w$]+(?:\.[\w$]+)*)\.$/.exec(
      before.slice(0, cursor - prefix.length).slice(-200),
    )?.[1];
    const value = chain && candidates.length === 0 ? valueAt(bench, chain) : null;
    const keys =
      typeof value === "object" && value && !Array.isArray(value) && !types.isProxy(value) ? Object.keys(value) : [];
    return offering(cursor - prefix.length, prefix, [...candidates, ...keys.map((text) => ({ text, detail: "" }))]);
  }
  const { start, end, callee } = string;
  const typed = before.slice(start);
  if (TAKES_SQL.test(callee))
    return inSql(code, start, cursor, (lead) =>
      sqlCandidates(bench.spark, code.slice(start, end), callee.endsWith("sql") ? lead : "from "),
    );
  // The nearest Dataset that is named is the likeliest owner of a column.
  const names =
    TAKES_EXPRESSION.test(callee) || TAKES_COLUMN.test(callee) ? (before.slice(0, start).match(/[\w$]+/g) ?? []) : [];
  const dataset = names.map((name) => valueAt(bench, name)).findLast((value) => value instanceof Dataset);
  if (dataset && TAKES_EXPRESSION.test(callee))
    return inSql(code, start, cursor, (lead) => sqlCandidates(bench.spark, "", lead, dataset));
  if (dataset) return offering(start, typed, columnCandidates(dataset));
  const literals = offering(start, typed, candidates);
  return literals.candidates.length > 0 ? literals : paths(typed, cursor);
}

export async function complete(
  bench: Workbench,
  commands: Commands,
  code: string,
  cursor: number,
): Promise<Completions> {
  const before = code.slice(0, cursor);
  const naming = /^\s*:([\w-]*)$/.exec(before)?.[1];
  if (naming !== undefined)
    return offering(
      cursor - naming.length,
      naming,
      commands.all.map(([text, { summary }]) => ({ text, detail: `  ${summary}` })),
    );
  const [head, word] = /^\s*:([\w-]+)\s+/.exec(before) ?? [];
  if (head === undefined) return inCode(bench, code, cursor);
  const argument = before.slice(head.length);
  const takes = commands.find(word)?.takes;
  if (takes === "path" || (takes === "code and path" && /[\w)\]]\s+[\w./~-]*$/.test(argument)))
    return paths(takes === "path" ? argument : /\S*$/.exec(argument)![0], cursor);
  if (takes === "sql") return inSql(code, head.length, cursor, (lead) => sqlCandidates(bench.spark, code, lead));
  if (Array.isArray(takes))
    return offering(
      head.length,
      argument,
      takes.map((text) => ({ text, detail: "" })),
    );
  if (!takes) return { from: cursor, candidates: [] };
  const { from, candidates } = await inCode(bench, code.slice(head.length), argument.length);
  return { from: from + head.length, candidates };
}
