/** Commands for SQL. */
import { visible } from "../../display/escape.js";
import { widthOf, wrapWords } from "../../display/text.js";
import { columnCandidates, viewsOf } from "../sql-completion.js";
import { list, type Command } from "./command.js";

const MAX_LINES = 6;

export const TABLE_COMMANDS: Record<string, Command> = {
  sql: {
    usage: "QUERY",
    summary: "run SQL and show its rows; _ is then its DataFrame",
    takes: "sql",
    isReplayed: true,
    run(query, run) {
      const { spark, checker } = run.bench;
      const frame = spark.sql(query);
      if (frame.columns.length > 0) frame.show();
      checker.declare(run.keep(frame), 'null! as import("sparkts").DataFrame');
    },
  },
  tables: {
    summary: "list the views and their columns",
    run(_, { bench: { spark } }) {
      const names = spark.internals.engine.viewNames();
      if (names.length === 0) return 'There are no views. df.createOrReplaceTempView("name") makes one.';
      const views = new Map(viewsOf(spark));
      const room = (process.stdout.columns || Infinity) - Math.max(4, ...names.map(widthOf)) - 3;
      const rows = names.flatMap((name) => {
        const columns = views.has(name)
          ? columnCandidates(views.get(name)!).map(({ text, detail }) => text + detail)
          : ["(can't be read)"];
        const lines = wrapWords(visible(columns.join(", ") || "(not yet inferred)"), room).slice(0, MAX_LINES + 1);
        return lines.map((line, i) => [i === 0 ? visible(name) : "", i === MAX_LINES ? "…" : line]);
      });
      return list(["view", "columns"], rows);
    },
  },
};
