/** Carries out SQL's commands. Each gives its result as a relation. */
import type { Statement, ViewSource } from "../../dialect/syntax/statements.js";
import { SparkError, type CallSite } from "../../plan/errors.js";
import { call, literal, STAR } from "../../plan/sql/expressions.js";
import { formatNamed, select, type Relation } from "../../plan/sql/relations.js";
import { BOOLEAN, INT, STRING, typeName, type DataType } from "../../plan/sql/types.js";
import { escapeRegExp } from "../../values/date-patterns.js";
import { unsupported } from "../../values/errors.js";
import type { View } from "./catalog.js";
import type { DuckDbEngine } from "./engine.js";

type Cell = string | boolean | null;

/** A column whose name starts with `is` holds booleans. */
function table(names: string[], rows: Cell[][]): Relation {
  const types = names.map((name): DataType => (name.startsWith("is") ? BOOLEAN : STRING));
  const cells = (rows.length > 0 ? rows : [names.map(() => null)]).map((row) =>
    row.map((cell, i) => literal(types[i], cell)),
  );
  const input: Relation =
    names.length > 0
      ? { kind: "alias", name: null, columns: names, input: { kind: "values", rows: cells } }
      : select(null, []);
  return { kind: "limit", input, limit: literal(INT, rows.length), offset: null };
}

const NOTHING = table([], []);

function show(engine: DuckDbEngine, { what, pattern }: Statement & { kind: "show" }): Relation {
  const wanted = new RegExp(
    `^(${(pattern ?? "*")
      .split("|")
      .map((part) => escapeRegExp(part.trim()).replaceAll("\\*", ".*"))
      .join("|")})$`,
    "i",
  );
  const all = what === "functions" ? engine.functionNames() : what === "databases" ? ["default"] : engine.viewNames();
  const names = all.filter((name) => wanted.test(name));
  if (what === "functions" || what === "databases")
    return table(
      [what === "functions" ? "function" : "namespace"],
      names.map((name) => [name]),
    );
  return table(
    ["namespace", what === "views" ? "viewName" : "tableName", "isTemporary"],
    names.map((name) => ["", name, true]),
  );
}

function viewOf(source: ViewSource, zone: string): View {
  if ("text" in source) return { kind: "text", ...source, zone };
  const { path, ...options } = source.options;
  const format = formatNamed(source.format);
  if (!format) throw unsupported(`the format ${source.format}`);
  if (!path) throw new SparkError("A view of files needs OPTIONS (path '…').");
  return { kind: "files", format, paths: [path], folder: process.cwd(), options, schema: source.schema };
}

function createView(
  engine: DuckDbEngine,
  { name, source, onConflict, isTemporary }: Statement & { kind: "createView" },
  site: CallSite,
): void {
  const { catalog } = engine;
  if (onConflict === "keep" && catalog.views.has(name.toLowerCase())) return;
  const view = viewOf(source, catalog.zone);
  engine.admit(view.kind === "text" ? catalog.open(name, view) : view, site);
  catalog.setView(name, view, onConflict === "replace");
  if (!isTemporary)
    engine.runner.driver.notice("Views last only as long as the session, as if they were all TEMPORARY.");
}

/** An error if there is no such view. */
function existing(engine: DuckDbEngine, name: string, site: CallSite): Relation {
  const relation: Relation = { kind: "table", parts: [name] };
  engine.admit(relation, site);
  return relation.view!;
}

function cache(engine: DuckDbEngine, { name, query, isLazy }: Statement & { kind: "cache" }, site: CallSite): void {
  if (query) engine.admit(query, site);
  const relation = query ?? existing(engine, name, site);
  engine.setView(name, relation, !query);
  engine.setCached(relation, true);
  if (!isLazy) engine.collect(select(relation, [call("count", STAR)]), site);
}

function set(engine: DuckDbEngine, { key, value }: Statement & { kind: "set" }): Relation {
  if (key !== null && value !== null) engine.setOption(key, value);
  return table(
    ["key", "value"],
    key === null ? [...engine.catalog.settings.given].sort() : [[key, engine.option(key) ?? "<undefined>"]],
  );
}

export function execute(engine: DuckDbEngine, statement: Statement, site: CallSite): Relation {
  if ("query" in statement && statement.query) engine.admit(statement.query, site);
  switch (statement.kind) {
    case "query":
      return statement.query;
    case "describe":
      return table(
        ["col_name", "data_type", "comment"],
        engine.schema(statement.query, site).map(({ name, type }) => [name, typeName(type), null]),
      );
    case "showColumns":
      return table(
        ["col_name"],
        engine.schema(statement.query, site).map(({ name }) => [name]),
      );
    case "explain":
      return table(["plan"], [[engine.explain(statement.query, statement.extended, site)]]);
    case "show":
      return show(engine, statement);
    case "set":
      return set(engine, statement);
    case "reset":
      for (const key of statement.key ? [statement.key] : [...engine.catalog.settings.given.keys()])
        engine.setOption(key, null);
      break;
    case "createView":
      createView(engine, statement, site);
      break;
    case "cache":
      cache(engine, statement, site);
      break;
    case "uncache":
    case "dropView":
      if (!engine.catalog.views.has(statement.name.toLowerCase()))
        return (statement.ifExists || existing(engine, statement.name, site), NOTHING);
      if (statement.kind === "dropView") engine.setView(statement.name, null, true);
      else engine.setCached(engine.view(statement.name)!, false);
      break;
    case "clearCache":
      engine.clearCache();
  }
  return NOTHING;
}
