/**
 * The session's views and functions. The server is told of one only when some SQL names it, since making its rows may
 * take a job. Spark looks names up each time that it runs a query, so what they meant at first is noted here.
 */
import type { Parameters } from "../../../plan/sql/engine.js";
import type { UserFunction } from "../../../plan/sql/expressions.js";
import type { Relation } from "../../../plan/sql/relations.js";
import { mentionsIn, type Mentions } from "./mentions.js";
import type { NameChange } from "./statement-outline.js";

export interface View {
  name: string;
  relation: Relation;
}

export class Names {
  /** Those made from Datasets, by their names in lower case. */
  readonly views = new Map<string, View>();
  /** The statements of those made in SQL, which may name others. */
  readonly statements = new Map<string, string>();
  readonly functions = new Map<string, UserFunction>();

  /** Adds what is mentioned by the views that were made in SQL, at any depth. */
  reachedFrom(mentions: Mentions): Mentions {
    // A set's iterator also visits what is added meanwhile.
    for (const key of mentions.tables) mentionsIn(this.statements.get(key) ?? "", [], mentions);
    if (!mentions.isOpen) return mentions;
    for (const key of this.views.keys()) mentions.tables.add(key);
    for (const key of this.functions.keys()) mentions.functions.set(key, mentions.functions.get(key) ?? false);
    return mentions;
  }

  /** The views that a query names itself. */
  viewsIn(text: string, parameters: Parameters): View[] {
    const { tables, isOpen } = mentionsIn(text, parameters);
    return [...this.views].flatMap(([key, view]) => (isOpen || tables.has(key) ? view : []));
  }

  has(key: string): boolean {
    return this.views.has(key) || this.statements.has(key);
  }

  /** Keeps up with the command `text`, which the server has run. */
  follow(change: NameChange, text: string): void {
    const { views, statements } = this;
    const key = change.name.toLowerCase();
    const view = views.get(key);
    const statement = statements.get(key);
    const isDefined =
      (change.kind === "create" && !(change.keepsOld && this.has(key))) ||
      (change.kind === "cache" && change.hasQuery) ||
      (change.kind === "redefine" && this.has(key));
    if (!isDefined && change.kind !== "drop" && change.kind !== "rename") return;
    views.delete(key);
    statements.delete(key);
    if (isDefined) statements.set(key, text);
    if (change.kind !== "rename") return;
    if (view) views.set(change.to.toLowerCase(), { name: change.to, relation: view.relation });
    if (statement) statements.set(change.to.toLowerCase(), statement);
  }
}
