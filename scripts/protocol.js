// Makes the definitions of Spark Connect's messages that we ship, from the protocol files in PySpark's jars.
import { execFileSync } from "node:child_process";
import { mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import protobuf from "protobufjs";

const python = (...args) => execFileSync(process.env.PYSPARK_PYTHON ?? "python3", args, { encoding: "utf8" }).trim();
const jars = join(python("-c", "import pyspark; print(pyspark.__path__[0])"), "jars");
const jar = readdirSync(jars).find((name) => name.startsWith("spark-connect_"));
const folder = mkdtempSync(join(tmpdir(), "sparkts-protocol-"));
try {
  const extract = `import sys, zipfile
jar = zipfile.ZipFile(sys.argv[1])
jar.extractall(sys.argv[2], [name for name in jar.namelist() if name.endswith(".proto")])`;
  python("-c", extract, join(jars, jar), folder);
  const root = new protobuf.Root();
  root.resolvePath = (_, file) => join(folder, file);
  root.loadSync(["spark/connect/base.proto", "google/rpc/status.proto", "google/rpc/error_details.proto"]);
  writeFileSync(new URL("../src/engines/spark/connect/protocol.json", import.meta.url), `${JSON.stringify(root)}\n`);
} finally {
  rmSync(folder, { recursive: true });
}
