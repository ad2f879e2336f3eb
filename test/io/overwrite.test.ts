import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { whenReleased } from "../../dist/io/rename.js";
import { folderWith, ROOT } from "../support/files.js";

test("overwrite spares the working folder, the home folder and the context's own, however they are named", () => {
  const kept = ["disk/proj/keep", "users/ada/keep", "temp/keep", "saved/keep", "disk/proj/out/old"];
  const top = folderWith(Object.fromEntries(kept.map((name) => [name, ""])));
  symlinkSync(join(top, "disk"), join(top, "link"));
  symlinkSync(join(top, "disk/proj"), join(top, "shortcut"));
  const outcomes = {
    [join(top, "link/proj")]: "the working folder",
    [join(top, "shortcut")]: "the working folder",
    [`${pathToFileURL(join(top, "link/proj")).href}/`]: "the working folder",
    "out/../..": "the working folder",
    "~": "the home folder",
    "~/": "the home folder",
    "~/..": "the home folder",
    [join(top, "temp")]: "this context's temporary files",
    [join(top, "saved")]: "this context's checkpoints",
    [`${pathToFileURL(join(top, "link/proj/out")).href}/`]: "saved",
    "~/out": "saved",
  };
  const program = `
    import { SparkConf, SparkContext, SparkSession } from ${JSON.stringify(pathToFileURL(join(ROOT, "dist/index.js")))};
    const sc = new SparkContext("local[1]", "test", new SparkConf().set("spark.local.dir", "../../temp"));
    sc.setCheckpointDir("../../saved");
    const frame = SparkSession.builder().sparkContext(sc).getOrCreate().range(1);
    for (const path of ${JSON.stringify(Object.keys(outcomes))}) {
      try {
        frame.write.mode("overwrite").csv(path);
        console.log("saved");
      } catch (error) {
        console.log(/would remove (.*?)\\./.exec(error.message)?.[1] ?? error.message);
      }
    }`;
  const home = join(top, "users/ada");
  const printed = execFileSync(process.execPath, ["--input-type=module", "-e", program], {
    cwd: join(top, "link/proj"),
    env: { ...process.env, HOME: home, USERPROFILE: home },
    encoding: "utf8",
  });
  expect(printed.trim().split("\n")).toEqual(Object.values(outcomes));
  expect(kept.filter((name) => !existsSync(join(top, name)))).toEqual(["disk/proj/out/old"]);
  expect(readdirSync(join(top, "disk/proj"))).toEqual(["keep", "out"]);
});

test.each([
  ["win32", ["EPERM", "EBUSY", "EACCES"], 4, "done"],
  ["win32", ["ENOENT"], 1, "ENOENT"],
  ["win32", new Array(100).fill("EPERM"), 16, "EPERM"],
  ["linux", ["EPERM"], 1, "EPERM"],
])("a rename on %s is tried again only while a file is held open (%#)", (platform, failures, attempts, outcome) => {
  let made = 0;
  let result = "done";
  const action = () => {
    const code = failures[made++];
    if (code) throw Object.assign(new Error(code), { code });
  };
  try {
    whenReleased(action, platform, () => {});
  } catch (error) {
    result = error.code;
  }
  expect([made, result]).toEqual([attempts, outcome]);
});
