/** The grammar of whole statements: a query, or a command. */
import { SparkError } from "../../plan/errors.js";
import type { Parameters } from "../../plan/sql/engine.js";
import type { Relation } from "../../plan/sql/relations.js";
import type { StructType } from "../../plan/sql/types.js";
import { readNames, readQuery, startsQuery } from "./queries.js";
import { Tokens } from "./tokens.js";
import { parseTypeOrSchema } from "./types.js";

/** A view's query is kept as text, since its names are looked up afresh at each use. */
export type ViewSource =
  | { text: string; columns: string[] | null }
  | { format: string; options: Record<string, string>; schema: StructType | null };

export type Statement =
  | { kind: "query" | "describe"; query: Relation }
  | { kind: "explain"; query: Relation; extended: boolean }
  | { kind: "showColumns" | "check"; query: Relation }
  | { kind: "show"; what: "tables" | "views" | "functions" | "databases"; pattern: string | null }
  | {
      kind: "createView";
      name: string;
      source: ViewSource;
      onConflict: "fail" | "replace" | "keep";
      isTemporary: boolean;
    }
  | { kind: "dropView" | "uncache"; name: string; ifExists: boolean }
  | { kind: "cache"; name: string; query: Relation | null; isLazy: boolean }
  | { kind: "clearCache" | "nothing" }
  /** A null key stands for all. */
  | { kind: "set"; key: string | null; value: string | null }
  | { kind: "reset"; key: string | null };

const NO_TABLES = "It keeps no tables of its own: use a temporary view, or df.write to save files.";

function table(tokens: Tokens): Relation {
  const { start } = tokens.peek();
  return tokens.mark(start, { kind: "table", parts: tokens.path("a table") });
}

/** Skips to the end, and gives the text that was there. */
function rest(tokens: Tokens): string {
  const { start } = tokens.peek();
  while (tokens.peek().kind !== "end") tokens.next();
  return tokens.text.slice(start).replace(/(?<![;\s])[;\s]+$/, "");
}

function readOptions(tokens: Tokens): Record<string, string> {
  const option = (): [string, string] => {
    const key = tokens.seesName ? tokens.path().join(".") : tokens.string();
    tokens.accept("=");
    if (tokens.peek().kind === "symbol") throw tokens.unexpected(`a value for ${key}`);
    return [key.toLowerCase(), tokens.next().text];
  };
  return tokens.accept("OPTIONS") ? Object.fromEntries(tokens.bracketed(() => tokens.list(option))) : {};
}

function readViewSource(tokens: Tokens): ViewSource {
  const end = tokens.sees("(") ? tokens.closing() + 1 : 0;
  if (tokens.peek(end).key === "USING") {
    const schema = end > 0 ? parseTypeOrSchema(tokens.text.slice(tokens.peek().end, tokens.peek(end - 1).start)) : null;
    tokens.position += end + 1;
    return { format: tokens.name(), options: readOptions(tokens), schema: schema?.kind === "struct" ? schema : null };
  }
  const columns = readNames(tokens);
  if (tokens.accept("COMMENT")) tokens.string();
  tokens.expect("AS");
  return { text: rest(tokens), columns };
}

function readCreate(tokens: Tokens): Statement {
  const replaces = tokens.accept("OR", "REPLACE");
  if (tokens.sees("GLOBAL")) throw tokens.refuse("global temporary views", "Leave out GLOBAL.");
  const isTemporary = tokens.acceptAny("TEMPORARY", "TEMP") !== null;
  if (!tokens.accept("VIEW")) throw tokens.refuse(`CREATE ${tokens.peek().key}`, tokens.sees("TABLE") ? NO_TABLES : "");
  const onConflict = tokens.accept("IF", "NOT", "EXISTS") ? "keep" : replaces ? "replace" : "fail";
  return { kind: "createView", name: tokens.name(), source: readViewSource(tokens), onConflict, isTemporary };
}

function readShow(tokens: Tokens): Statement {
  if (tokens.accept("COLUMNS") && tokens.acceptAny("IN", "FROM")) return { kind: "showColumns", query: table(tokens) };
  const what = tokens.acceptAny("TABLES", "VIEWS", "FUNCTIONS", "DATABASES", "SCHEMAS");
  if (!what) throw tokens.refuse(`SHOW ${tokens.peek().key}`);
  if (tokens.acceptAny("IN", "FROM")) tokens.expect("DEFAULT");
  const pattern = tokens.accept("LIKE") || tokens.peek().kind === "string" ? tokens.string() : null;
  return { kind: "show", what: what.toLowerCase().replace("schemas", "databases") as "tables", pattern };
}

function readSet(tokens: Tokens): Statement {
  if (tokens.accept("TIME", "ZONE")) return { kind: "set", key: "spark.sql.session.timeZone", value: tokens.string() };
  if (tokens.acceptAny("VAR", "VARIABLE")) throw tokens.refuse("SQL variables");
  const [, key, value = null] = /^([^=]*)(?:=([^]*))?$/.exec(rest(tokens))!;
  return { kind: "set", key: key.trim().replaceAll("`", "").replace(/^-v$/, "") || null, value: value?.trim() ?? null };
}

function readStatement(tokens: Tokens): Statement {
  if (startsQuery(tokens)) return { kind: "query", query: readQuery(tokens) };
  if (tokens.accept("CREATE")) return readCreate(tokens);
  if (tokens.accept("SHOW")) return readShow(tokens);
  if (tokens.accept("SET")) return readSet(tokens);
  if (tokens.accept("RESET")) return { kind: "reset", key: rest(tokens) || null };
  if (tokens.accept("CLEAR", "CACHE")) return { kind: "clearCache" };
  if (tokens.accept("USE", "DEFAULT")) return { kind: "nothing" };
  if (tokens.accept("REFRESH", "TABLE")) return { kind: "check", query: table(tokens) };
  if (tokens.accept("EXPLAIN"))
    return {
      kind: "explain",
      extended: tokens.acceptAny("EXTENDED", "FORMATTED", "COST", "CODEGEN") !== null,
      query: readQuery(tokens),
    };
  if (tokens.acceptAny("DESCRIBE", "DESC")) {
    if (["FUNCTION", "DATABASE", "SCHEMA"].includes(tokens.peek().key) && tokens.peek(1).kind !== "end")
      throw tokens.refuse(`DESCRIBE ${tokens.peek().key}`);
    if (tokens.accept("QUERY") || (!tokens.accept("TABLE") && startsQuery(tokens)))
      return { kind: "describe", query: readQuery(tokens) };
    tokens.acceptAny("EXTENDED", "FORMATTED");
    return { kind: "describe", query: table(tokens) };
  }
  if (tokens.accept("ANALYZE", "TABLE")) {
    const query = table(tokens);
    tokens.expect("COMPUTE", "STATISTICS");
    if (!tokens.accept("FOR", "COLUMNS"))
      return (tokens.accept("NOSCAN"), tokens.accept("FOR", "ALL", "COLUMNS"), { kind: "check", query });
    return {
      kind: "check",
      query: { kind: "select", input: query, items: tokens.list(() => ({ kind: "column", parts: tokens.path() })) },
    };
  }
  if (tokens.accept("CACHE")) {
    const isLazy = tokens.accept("LAZY");
    const name = (tokens.expect("TABLE"), tokens.name());
    readOptions(tokens);
    return {
      kind: "cache",
      name,
      isLazy,
      query: tokens.accept("AS") || startsQuery(tokens) ? readQuery(tokens) : null,
    };
  }
  const uncaches = tokens.accept("UNCACHE", "TABLE");
  if (uncaches || tokens.accept("DROP", "VIEW") || tokens.accept("DROP", "TABLE"))
    return { kind: uncaches ? "uncache" : "dropView", ifExists: tokens.accept("IF", "EXISTS"), name: tokens.name() };
  const { key } = tokens.peek();
  if (/^(INSERT|UPDATE|DELETE|MERGE|ALTER|TRUNCATE|LOAD|MSCK|DROP)$/.test(key)) throw tokens.refuse(key, NO_TABLES);
  if (/^(USE|ADD|LIST|DECLARE|EXECUTE|BEGIN|CALL|COMMENT|ANALYZE|REFRESH)$/.test(key))
    throw tokens.refuse(`this ${key} statement`);
  throw tokens.unexpected("a query or a command");
}

export function parseStatement(text: string, parameters: Parameters): Statement {
  const tokens = new Tokens(text, parameters);
  const statement = tokens.whole(readStatement);
  if (Array.isArray(parameters) && tokens.placeholders < parameters.length)
    throw new SparkError(
      `${parameters.length} values were given, but the SQL takes ${tokens.placeholders}. A value stands where a literal ` +
        "would, with no quotes around it; the query of a view takes none.",
    );
  return statement;
}
