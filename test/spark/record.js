// Records what Spark answers to the queries in test/sql/queries, so that `npm test` needs no Java.
import { writeFileSync } from "node:fs";
import { realSpark } from "./answers.js";
import { ANSWERS, STATEMENTS } from "./queries.js";

const spark = realSpark();
const lines = [];
for (const { query } of STATEMENTS) lines.push(`${JSON.stringify({ query, ...(await spark.ask(query)) })}\n`);
spark.stop();
writeFileSync(ANSWERS, lines.join(""));
