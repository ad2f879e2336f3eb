// Checks that each folder imports only from those below it. docs/development.md explains the layers.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import { fileURLToPath } from "node:url";
import ts from "typescript";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

/** An entry allows a whole folder, or one file. */
const ALLOWED = {
  cli: [
    "ui",
    "notebook",
    "display",
    "plan/errors",
    "plan/secrets",
    "kernel/client",
    "kernel/protocol",
    "kernel/source-file",
  ],
  ui: ["notebook", "display", "kernel/client", "kernel/protocol", "kernel/source-file", "plan/errors", "io/local-path"],
  notebook: ["kernel/protocol", "kernel/source-file", "plan", "io/rename"],
  // The terminal process loads these three, and must load nothing that runs user code.
  "kernel/client": ["kernel/protocol"],
  "kernel/protocol": ["plan"],
  "kernel/source-file": [],
  kernel: ["index", "plugin", "notebook", "context", "rdd", "display", "values", "closure", "plan", "io"],
  plugin: ["context", "sql", "rdd/call-site", "display", "plan"],
  testing: [
    "index",
    "operation",
    "kernel/source-file",
    "rdd/types",
    "plan",
    "closure",
    "values",
    "io/rename",
    "context/runtime",
  ],
  operation: ["context", "rdd/types", "plan", "closure"],
  streaming: ["context", "rdd", "plan", "closure", "display", "io/local-path"],
  index: ["operation", "streaming", "context", "rdd", "sql", "plan", "executor/exports"],
  context: [
    "rdd",
    "sql",
    "engines/duckdb",
    "engines/spark/sql",
    "dialect/syntax",
    "display/escape",
    "plan",
    "closure",
    "io",
    "executor/exports",
  ],
  rdd: ["plan", "closure", "display"],
  sql: ["rdd", "dialect", "values", "plan", "closure", "display"],
  "engines/duckdb": ["detection", "dialect", "values", "plan", "closure", "io", "rdd", "executor/sql/row-file"],
  "engines/stages": ["plan", "io"],
  "engines/embedded": ["engines/stages", "plan", "io"],
  // It shares how `read` works out a layout, and how records' types are inferred.
  "engines/spark/sql": [
    "engines/spark/plans",
    "engines/duckdb",
    "detection",
    "dialect/syntax",
    "values",
    "plan",
    "closure",
    "io",
    "rdd",
  ],
  "engines/spark": ["engines/stages", "plan", "io"],
  "engines/supervisor": ["plan"],
  "engines/thread": ["engines/stages", "engines/embedded", "engines/spark", "plan", "io"],
  executor: ["plan", "closure", "io", "values", "dialect", "detection"],
  detection: ["values", "plan", "io"],
  dialect: ["values", "plan", "detection/cells"],
  values: ["plan", "closure"],
  closure: ["plan/errors"],
  io: ["plan/errors", "plan/nearest"],
  commonjs: [],
  plan: [],
  display: ["plan/shortening"],
};
/** Allowed as `import type`, which loads nothing. */
const TYPES_ONLY = {
  rdd: ["context/spark-context", "sql"],
  sql: ["context/spark-session"],
  "engines/spark/sql": ["engines/spark", "executor"],
  "engines/spark": ["executor", "detection"],
};

const within = (module, part) => module === part || module.startsWith(`${part}/`);
const sources = (folder) =>
  (existsSync(folder) ? readdirSync(folder, { recursive: true }) : [])
    .map((name) => `${folder}/${name.replaceAll("\\", "/")}`)
    .filter((file) => /\.c?tsx?$/.test(file));

function* relativeImports(file) {
  const text = readFileSync(file, "utf8");
  for (const { fileName, pos } of ts.preProcessFile(text).importedFiles) {
    const isType = text.startsWith("import type ", text.lastIndexOf("import ", pos));
    if (fileName.startsWith(".")) yield { target: posix.join(posix.dirname(file), fileName), isType };
  }
}

const problems = [];
const moduleOf = (file) => file.replace(/^src\/|\.c?[jt]sx?$/g, "");
for (const file of sources("src")) {
  const layer = Object.keys(ALLOWED).find((part) => within(moduleOf(file), part));
  if (!layer) problems.push(`${file} is in no known layer`);
  for (const { target, isType } of layer ? relativeImports(file) : []) {
    const allowed = [layer, ...ALLOWED[layer], ...((isType && TYPES_ONLY[layer]) || [])];
    if (!allowed.some((part) => within(moduleOf(target), part))) problems.push(`${file} may not import ${target}`);
  }
}
for (const file of sources("plugins"))
  for (const { target } of relativeImports(file))
    if (!within(target, file.split("/", 2).join("/")))
      problems.push(`${file} may import only the package's entry points, not ${target}`);

for (const problem of problems) console.error(problem);
process.exitCode = problems.length > 0 ? 1 : 0;
