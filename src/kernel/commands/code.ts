/** Commands that run code, or ask the checker about it. */
import { existsSync } from "node:fs";
import { cut, formatDuration, wrapWords } from "../../display/text.js";
import { localPath } from "../../io/local-path.js";
import { cellsOfFile } from "../../notebook/script.js";
import { unquoted } from "../../notebook/saving.js";
import { SparkError } from "../../plan/errors.js";
import { asExpression, isCommand } from "../cell-text.js";
import { compile } from "../compiler.js";
import { describeTypeProblems, Explained, glimpse } from "../presentation.js";
import { cellFile } from "../types/checker.js";
import { list, type Command } from "./command.js";

const MAX_TYPE = 48;

export const CODE_COMMANDS: Record<string, Command> = {
  type: {
    usage: "EXPR",
    summary: "show an expression's type, without running it",
    takes: "code",
    async run(text, { bench, current }) {
      const [name, code] = [`cell ${current.number}`, asExpression(text)];
      compile({ name, text, path: null }, "cell", code);
      const { problems, type } = await bench.checker.ask("typeOf", { code, from: cellFile() });
      if (problems.length > 0) throw new Explained(describeTypeProblems("error", problems, name, text));
      return type;
    },
  },
  doc: {
    usage: "NAME",
    summary: "show the documentation of a function or method, such as reduceByKey or sc.textFile",
    takes: "code",
    async run(code, { bench }) {
      const text = await bench.checker.ask("documentation", { code: code.replace(/\(\)$/, ""), from: cellFile() });
      if (text === null) throw new SparkError(`Nothing here is called ${code}.`);
      const width = (process.stdout.columns || Infinity) - 1;
      return text.replace(/^\S.*/gm, (line) => wrapWords(line, width).join("\n"));
    },
  },
  vars: {
    summary: "list your variables, with their types",
    async run(_, { bench: { variables, checker } }) {
      const names = variables.declared.filter((name) => !name.startsWith("__"));
      if (names.length === 0) return "You have declared no variables.";
      const types = new Map(Object.entries(await checker.ask("variables", names)));
      const rows = names.map((name) => [
        name,
        cut(types.get(name) ?? "", MAX_TYPE),
        cut(glimpse(variables.peek(name), 200), 200),
      ]);
      return list(["name", "type", "value"], rows);
    },
  },
  time: {
    usage: "CODE",
    summary: "run code, and say how long it took",
    takes: "code",
    isReplayed: true,
    async run(code, run) {
      const startedAt = performance.now();
      await run.cell({ ...run.current, code });
      return `Time: ${formatDuration((isCommand(code) ? null : run.milliseconds) ?? performance.now() - startedAt)}`;
    },
  },
  load: {
    usage: "FILE",
    summary: "run a file, and keep what it declares",
    takes: "path",
    isReplayed: true,
    async run(argument, run) {
      const path = localPath(unquoted(argument), process.cwd());
      if (!existsSync(path)) throw new SparkError(`There is no file ${path}.`);
      for (const cell of cellsOfFile(path, run.current.number)) await run.cell(cell);
    },
  },
};
