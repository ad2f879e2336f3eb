import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { answerOf, difference } from "../spark/answers.js";
import { ANSWERS, STATEMENTS } from "../spark/queries.js";
import { session } from "../support/contexts.js";

const spark = session();
const recorded = readFileSync(ANSWERS, "utf8")
  .trim()
  .split("\n")
  .map((line) => JSON.parse(line));

test("Spark's answers are recorded for these queries; if not, run npm run spark:record", () => {
  expect(recorded.map(({ query }) => query)).toEqual(STATEMENTS.map(({ query }) => query));
});

test.each(recorded.map((answer) => [answer.query, answer]))("as in Spark: %s", (query, sparks) => {
  const ours = answerOf(() => spark.sql(query));
  expect(difference(query, ours, sparks), JSON.stringify({ ours, sparks })).toBeNull();
  expect(ours.error ?? "").not.toMatch(/DuckDB|\b_c\d+_/);
});
