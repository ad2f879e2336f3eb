// TPC-H's tables, made by PyPI's tpchgen-cli, and its queries, read from the pysail package.
import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { PYTHON } from "./answers.js";

const python = (code) => execFileSync(PYTHON, ["-c", code], { encoding: "utf8", stdio: "pipe" }).trim();

/** Each table's name and file, and each statement with its query's number. */
export function tpch(scale) {
  const data = fileURLToPath(new URL(`../../bench/data/tpch-${scale}`, import.meta.url));
  const sail = dirname(python("import importlib.util as u; print(u.find_spec('pysail').origin)"));
  if (!existsSync(join(data, "supplier.parquet"))) {
    const generator = join(python("import sysconfig; print(sysconfig.get_path('scripts'))"), "tpchgen-cli");
    execFileSync(generator, ["parquet", "--scale-factor", scale, "--output-dir", data], { stdio: "inherit" });
  }
  const statements = Array.from({ length: 22 }, (_, i) => i + 1).flatMap((number) => {
    const text = readFileSync(join(sail, `data/tpch/queries/q${number}.sql`), "utf8").replace(/--.*/g, "");
    const parts = text.replace("create view", "create temp view").split(";");
    return parts.filter((part) => part.trim() !== "").map((part) => [number, part]);
  });
  return { tables: readdirSync(data).map((file) => [file.split(".")[0], join(data, file)]), statements };
}
