/** Tables, columns and functions, from the catalog. No job runs to find them. */
import type { Dataset, SparkSession } from "../index.js";
import { quoteName, typeName } from "../plan/sql/types.js";
import type { Candidate } from "./protocol.js";

const KEYWORDS =
  "select distinct from where group having order limit join left inner union between over partition".split(" ");

export function columnCandidates(dataset: Dataset<unknown>): Candidate[] {
  const fields = dataset.sql.engine.knownSchema(dataset.relation, dataset.call("columns").site) ?? [];
  return fields.map(({ name, type }) => ({ text: name, detail: `: ${typeName(type)}` }));
}

/** The views by name, but for any that can no longer be read. */
export function viewsOf(
  spark: SparkSession,
  isWanted: (name: string) => boolean = () => true,
): [string, Dataset<unknown>][] {
  return spark.internals.engine
    .viewNames()
    .filter(isWanted)
    .flatMap((name): [string, Dataset<unknown>][] => {
      try {
        return [[name, spark.table(quoteName(name))]];
      } catch {
        return [];
      }
    });
}

/** `lead` is the part of `query` before the word that is being typed. */
export function sqlCandidates(
  spark: SparkSession,
  query: string,
  lead: string,
  dataset?: Dataset<unknown>,
): Candidate[] {
  const { engine } = spark.internals;
  const tables = engine.viewNames().map((name) => ({ text: quoteName(name), detail: "  table" }));
  if (/\b(from|join|table|describe)\s+$/i.test(lead)) return tables;
  const words = query.toLowerCase().match(/\w+/g) ?? [];
  const qualifier = /(\w+)\.$/.exec(lead)?.[1].toLowerCase();
  const isNamed = (name: string): boolean =>
    words.some(
      (word, i) =>
        word === name.toLowerCase() &&
        (!qualifier || [word, words[words[i + 1] === "as" ? i + 2 : i + 1]].includes(qualifier)),
    );
  const named = dataset ? [] : viewsOf(spark, isNamed);
  // Before FROM has been typed, any table may be meant.
  const sources = dataset ? [dataset] : (named.length > 0 ? named : viewsOf(spark)).map(([, view]) => view);
  const columns = sources.flatMap(columnCandidates).map((column) => ({ ...column, text: quoteName(column.text) }));
  if (qualifier) return columns;
  const functions = engine.functionNames().filter((name) => /^[a-z]/.test(name));
  return [
    ...columns,
    ...(dataset ? [] : [...tables, ...KEYWORDS.map((text) => ({ text, detail: "" }))]),
    ...functions.map((text) => ({ text, detail: "(…)" })),
  ];
}
