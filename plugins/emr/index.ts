/** Runs scripts on a short-lived Amazon EMR cluster. */
import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type * as Emr from "@aws-sdk/client-emr";
import type * as S3 from "@aws-sdk/client-s3";
import { SparkError } from "sparkts";
import { definePlugin, requireFor } from "sparkts/plugin";
import { checkJob, filesOf, requestOf, type EmrJob } from "./job.js";
import { SCRIPTS } from "./scripts.js";

export type { EmrJob, ScriptStep } from "./job.js";

export interface Launch {
  /** Null after a dry run. */
  clusterId: string | null;
  request: Emr.RunJobFlowCommandInput;
}

function sdk<Module>(name: string): Module {
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= "true";
  return requireFor(name, import.meta.url, "@aws-sdk/client-emr @aws-sdk/client-s3")(name) as Module;
}

function placeOf(url: string): { Bucket: string; Key: string } {
  const [, Bucket, Key] = /^\w+:\/\/([^/]+)\/?(.*)$/s.exec(url)!;
  return { Bucket, Key };
}

async function attempt<T>(action: string, work: Promise<T>): Promise<T> {
  return work.catch(({ name, message, code }: NodeJS.ErrnoException) => {
    throw new SparkError(`Can't ${action}: ${message || code} (${name})`);
  });
}

async function exists(s3: S3.S3, url: string): Promise<boolean> {
  const { Bucket, Key } = placeOf(url.replace(/\/+$/, ""));
  const glob = Key.replace(/[.+^$()|\\]/g, "\\$&").replace(
    /\{([^}]*)\}/g,
    (_, list: string) => `(${list.replaceAll(",", "|")})`,
  );
  const pattern = new RegExp(Key === "" ? "" : `^${glob.replaceAll("?", "[^/]").replaceAll("*", "[^/]*")}(/|$)`);
  for (let ContinuationToken: string | undefined; ;) {
    const page = await s3.listObjectsV2({ Bucket, Prefix: Key.replace(/[*?[{].*/s, ""), ContinuationToken });
    if (page.Contents?.some((object) => pattern.test(object.Key!))) return true;
    if (!(ContinuationToken = page.NextContinuationToken)) return false;
  }
}

/** This very sparkts, so that the cluster runs what the job was tried with. */
function ownPackage(): Buffer {
  const root = dirname(createRequire(import.meta.url).resolve("sparkts/package.json"));
  const folder = mkdtempSync(join(tmpdir(), "sparkts-pack-"));
  try {
    const env = { ...process.env, npm_config_pack_destination: folder };
    execFileSync("npm", ["pack", "--ignore-scripts"], {
      cwd: root,
      env,
      stdio: "pipe",
      shell: process.platform === "win32",
    });
    return readFileSync(join(folder, readdirSync(folder)[0]));
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

export const emr = {
  /**
   * Checks the inputs, uploads the job, and starts a cluster that runs it and shuts down. A dry run only prints the request.
   * @example
   * await emr.launch({ script: "job.ts", args: ["s3://data/logs"], inputs: ["s3://data/logs"], machines: 5, folder: "s3://data/jobs" });
   */
  async launch(job: EmrJob, { dryRun = false }: { dryRun?: boolean } = {}): Promise<Launch> {
    checkJob(job);
    const id = `${new Date().toISOString().slice(0, 10)}-${randomBytes(4).toString("hex")}`;
    const home = `${job.folder.replace(/^s3[an]/, "s3").replace(/\/+$/, "")}/${id}`;
    const [request, files] = [requestOf(job, home, id), filesOf(job)];
    if (dryRun) {
      console.log(JSON.stringify(request, null, 2));
      return { clusterId: null, request };
    }
    const { region } = job;
    const client = new (sdk<typeof Emr>("@aws-sdk/client-emr").EMR)({ region, maxAttempts: 1 });
    const forcePathStyle = Boolean(process.env.AWS_ENDPOINT_URL_S3 ?? process.env.AWS_ENDPOINT_URL);
    const s3 = new (sdk<typeof S3>("@aws-sdk/client-s3").S3)({ region, forcePathStyle, followRegionRedirects: true });
    for (const input of job.inputs ?? [])
      if (!(await attempt(`list ${input}`, exists(s3, input))))
        throw new SparkError(`Input path does not exist: ${input}. No cluster was launched.`);
    const uploads: [string, string | Buffer][] = [
      ...Object.entries(SCRIPTS),
      ["sparkts.tgz", ownPackage()],
      ...files.map((file): [string, Buffer] => [`job/${file}`, readFileSync(file)]),
    ];
    for (const [name, Body] of uploads)
      await attempt(`write ${home}/files/${name}`, s3.putObject({ ...placeOf(`${home}/files/${name}`), Body }));
    // It is sent once only: a second request would start a second cluster.
    const { JobFlowId } = await attempt("launch the cluster", client.runJobFlow(request));
    return { clusterId: JobFlowId!, request };
  },
  /**
   * Waits until a cluster has shut down. It is an error if not all of its steps succeeded.
   * @example
   * await emr.wait(clusterId);
   */
  async wait(
    ClusterId: string,
    { region, interval = 30_000 }: { region?: string; interval?: number } = {},
  ): Promise<void> {
    const client = new (sdk<typeof Emr>("@aws-sdk/client-emr").EMR)({ region, maxAttempts: 10 });
    for (; ; await sleep(interval)) {
      const { Status, LogUri } = (await attempt(`ask about ${ClusterId}`, client.describeCluster({ ClusterId })))
        .Cluster!;
      if (!Status?.State?.startsWith("TERMINATED")) continue;
      const { Code, Message } = Status.StateChangeReason ?? {};
      if (Code === "ALL_STEPS_COMPLETED" && Status.State === "TERMINATED") return;
      throw new SparkError(
        `The cluster ${ClusterId} ended before its steps were done: ${Message ?? Code ?? "it was terminated"}. Its logs are in ${LogUri}.`,
      );
    }
  },
};

export default definePlugin({ name: "emr", globals: { emr } });
