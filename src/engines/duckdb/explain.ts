/** Draws DuckDB's plan for a query as a tree. */
import { shortened } from "../../plan/shortening.js";
import { COLUMN_NAME } from "../../dialect/analysis/query.js";
import { replaceUnquoted } from "../../dialect/sql-text.js";

interface Operator {
  name: string;
  children: Operator[];
  extra_info?: Record<string, string | string[]>;
}

const DETAILS = [
  "Join Type",
  "Conditions",
  "Groups",
  "Aggregates",
  "Expression",
  "Filters",
  "Top",
  "Order By",
  "Scanning Files",
];
const MAX_DETAIL = 100;

function draw({ name, children, extra_info: info = {} }: Operator, lead: string, indent: string): string[] {
  if (name.trim() === "PROJECTION" && children.length === 1) return draw(children[0], lead, indent);
  const details = DETAILS.filter((key) => info[key]?.length).map((key) => {
    const listed = [info[key]].flat().join(", ");
    const unqualified = replaceUnquoted(listed, /(unnamed_subquery\d*\.)/, () => "");
    const text = replaceUnquoted(unqualified, COLUMN_NAME, (label) => label);
    return `${key.toLowerCase()}: ${shortened(text, MAX_DETAIL)}`;
  });
  const below = children.flatMap((child, i) =>
    i < children.length - 1 ? draw(child, `${indent}:- `, `${indent}:  `) : draw(child, `${indent}+- `, `${indent}   `),
  );
  return [`${lead}${name.trim()}${details.length > 0 ? ` [${details.join("; ")}]` : ""}`, ...below];
}

export const planText = (json: string): string =>
  (JSON.parse(json) as Operator[]).flatMap((root) => draw(root, "", "")).join("\n");
