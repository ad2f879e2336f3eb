/** A session's views, functions and settings, and what the names in a query mean by them. */
import { parseStatement } from "../../dialect/syntax/statements.js";
import { FUNCTIONS } from "../../dialect/functions/table.js";
import { SparkError } from "../../plan/errors.js";
import type { Expression, UserFunction } from "../../plan/sql/expressions.js";
import { formatNamed, type Relation } from "../../plan/sql/relations.js";
import { sqlError } from "../../values/errors.js";
import { SqlSettings } from "./sql-settings.js";

/** A view made in SQL is parsed afresh at each use. */
export type View = Relation | { kind: "text"; text: string; columns: string[] | null; zone: string };

export class Catalog {
  readonly views = new Map<string, { name: string; view: View }>();
  readonly functions = new Map<string, UserFunction>();
  readonly settings: SqlSettings;
  /** The relations and expressions that have been bound, and the time zone that was set then. */
  private readonly bound = new WeakMap<object, string>();
  private readonly opening = new Set<string>();

  constructor(options: [key: string, value: string][], notice: (text: string) => void) {
    this.settings = new SqlSettings(options, notice);
  }

  get zone(): string {
    return this.settings.zone;
  }

  setView(name: string, view: View | null, replaces: boolean): boolean {
    const key = name.toLowerCase();
    const existed = this.views.has(key);
    if (existed && view && !replaces)
      throw sqlError(
        "TEMP_TABLE_OR_VIEW_ALREADY_EXISTS",
        `There is already a view ${name}. Replace it, or drop it first.`,
      );
    if (view) this.views.set(key, { name, view });
    else this.views.delete(key);
    return existed;
  }

  view(name: string): Relation | null {
    const key = name.toLowerCase();
    const view = this.views.get(key)?.view;
    if (view?.kind !== "text") return view ?? null;
    return this.open(key, view);
  }

  open(name: string, { text, columns, zone }: View & { kind: "text" }): Relation {
    const key = name.toLowerCase();
    if (this.opening.has(key)) throw sqlError("RECURSIVE_VIEW", `The view ${name} is defined in terms of itself.`);
    const statement = parseStatement(text, []);
    if (statement.kind !== "query") throw new SparkError("A view needs a query.");
    this.opening.add(key);
    try {
      return this.bind({ kind: "alias", input: statement.query, name, columns }, zone);
    } finally {
      this.opening.delete(key);
    }
  }

  zoneOf(relation: Relation): string {
    return this.bound.get(relation) ?? this.zone;
  }

  get viewNames(): string[] {
    return [...this.views.values()].map(({ name }) => name).sort();
  }

  get functionNames(): string[] {
    return [...new Set([...Object.keys(FUNCTIONS), ...this.functions.keys()])].sort();
  }

  /** Notes in each mention of a view or a user's function what it means now, so that later changes don't reach it. */
  bind<T extends object>(root: T, zone = this.zone): T {
    this.settings.requireHonoured();
    const pending: object[] = [root];
    for (let node = pending.pop(); node; node = pending.pop()) {
      const part = node as Relation | Expression;
      if (this.bound.has(part) || part.kind === "literal") continue;
      if (part.kind === "call") part.udf ??= this.functions.get(part.name);
      if (part.kind === "table") part.view ??= this.tableNamed(part.parts);
      if (part.kind === "files") part.options = this.settings.readOptions(part);
      if (part.kind) this.bound.set(part, zone);
      for (const [key, child] of Object.entries(part))
        if (typeof child === "object" && child && key !== "udf" && key !== "node") pending.push(child as object);
    }
    return root;
  }

  private tableNamed(parts: string[]): Relation | undefined {
    const format = parts.length === 2 ? formatNamed(parts[0]) : null;
    if (format) return { kind: "files", format, paths: [parts[1]], folder: process.cwd(), options: {}, schema: null };
    return parts.length === 1 && !this.opening.has(parts[0].toLowerCase())
      ? (this.view(parts[0]) ?? undefined)
      : undefined;
  }
}
