// The project's own test queries, and where Spark's answers to them are kept.
import { readdirSync, readFileSync } from "node:fs";

const FOLDER = new URL("../sql/queries/", import.meta.url);
export const ANSWERS = new URL("../fixtures/spark-sql-answers.jsonl", import.meta.url);

/** Each statement with its file, setup.sql first. They run in order, in one session. */
export const STATEMENTS = [
  "setup.sql",
  ...readdirSync(FOLDER)
    .filter((name) => name !== "setup.sql")
    .sort(),
].flatMap((file) =>
  readFileSync(new URL(file, FOLDER), "utf8")
    .split("\n")
    .filter((line) => line !== "" && !line.startsWith("--"))
    .map((query) => ({ file, query })),
);
