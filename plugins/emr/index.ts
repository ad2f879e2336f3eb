/** Runs scripts on a short-lived Amazon EMR cluster. */
import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import type * as Emr from "@aws-sdk/client-emr";
import type * as S3 from "@aws-sdk/client-s3";
import { SparkError } from "sparkts";
import { checkedOptions, definePlugin, requireFor } from "sparkts/plugin";
import { checkedJob, filesOf, requestOf, type EmrJob } from "./job.js";
import { ownPackage } from "./own-package.js";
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

export const emr = {
  /**
   * Checks the inputs, uploads the job, and starts a cluster that runs it and shuts down. A dry run only prints the request.
   * @example
   * await emr.launch({ script: "job.ts", args: ["s3://data/logs"], inputs: ["s3://data/logs"], machines: 5, folder: "s3://data/jobs" });
   */
  async launch(given: EmrJob, options: { dryRun?: boolean } = {}): Promise<Launch> {
    const job = checkedJob(given);
    const { dryRun } = checkedOptions<typeof options>("emr.launch", options, { dryRun: "flag" });
    const id = `${new Date().toISOString().slice(0, 10)}-${randomBytes(4).toString("hex")}`;
    const home = `${job.folder.replace(/^s3[an]/, "s3").replace(/\/+$/, "")}/${id}`;
    const request = requestOf(job, home, id);
    const files = filesOf(job);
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
  async wait(ClusterId: string, options: { region?: string; interval?: number } = {}): Promise<void> {
    if (typeof ClusterId !== "string") throw new SparkError("emr.wait needs a cluster's id. A dry run has none.");
    const kinds = { region: "string", interval: "whole" } as const;
    const { region, interval = 30_000 } = checkedOptions<typeof options>("emr.wait", options, kinds);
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
