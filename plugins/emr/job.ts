/** A job, and the request for a cluster that runs it. */
import { statSync } from "node:fs";
import { isAbsolute, relative, resolve } from "node:path";
import type { RunJobFlowCommandInput, StepConfig } from "@aws-sdk/client-emr";
import { SparkError } from "sparkts";

export interface ScriptStep {
  /** A file in the working folder or below it. */
  script: string;
  args?: string[];
}

export interface EmrJob extends ScriptStep {
  /** An S3 folder for the job's files and the cluster's logs. */
  folder: string;
  /** By default, the script's. */
  name?: string;
  /** With the primary one. The default is 3. */
  machines?: number;
  /** The default is `m5.xlarge`. */
  machineType?: string;
  /** S3 files, folders or globs. If one is missing, nothing is launched. */
  inputs?: string[];
  /** What runs after the script: more scripts, or commands such as `{ command: ["s3-dist-cp", …] }`. */
  steps?: (ScriptStep | { command: string[] })[];
  /** Other files that the scripts import. */
  files?: string[];
  /** npm packages that they import, such as `"lodash@4"`. */
  packages?: string[];
  /** Settings, as `--conf` gives them. Anyone who can describe the cluster can read these and the arguments. */
  conf?: Record<string, string>;
  /** It must have Spark 4. The default is `emr-spark-8.0.0`. */
  release?: string;
  region?: string;
  subnet?: string;
  /** By default `EMR_DefaultRole` and `EMR_EC2_DefaultRole`, which `aws emr create-default-roles` makes. */
  serviceRole?: string;
  instanceProfile?: string;
}

const KEYS =
  "script args folder name machines machineType inputs steps files packages conf release region subnet serviceRole instanceProfile".split(
    " ",
  );
/** EMR's limits. */
const MAX_STEPS = 256;
const MAX_ARGUMENT_TEXT = 10_240;

/** As it is named on the cluster. */
export function jobPath(file: string): string {
  const path = relative(process.cwd(), resolve(file));
  if (path.startsWith("..") || isAbsolute(path)) throw new SparkError(`${file} must be inside the working folder.`);
  if (!statSync(path, { throwIfNoEntry: false })?.isFile()) throw new SparkError(`There is no file ${resolve(file)}.`);
  return path.replaceAll("\\", "/");
}

export const filesOf = ({ script, steps = [], files = [] }: EmrJob): string[] => [
  ...new Set([script, ...steps.flatMap((step) => ("script" in step ? step.script : [])), ...files].map(jobPath)),
];

export function checkJob(job: EmrJob): void {
  const other = Object.keys(job ?? {}).find((key) => !KEYS.includes(key));
  if (other) throw new SparkError(`An EMR job has no ${other}, only ${KEYS.join(", ")}.`);
  if (typeof job?.script !== "string") throw new SparkError("An EMR job needs a script.");
  const notS3 = [job.folder, ...(job.inputs ?? [])].findIndex((path) => !/^s3[an]?:\/\/[^/]+/.test(path));
  if (notS3 >= 0)
    throw new SparkError(`An EMR job's ${notS3 === 0 ? "folder" : "inputs"} must be on S3, as in s3://bucket/jobs.`);
  const { machines = 1, steps = [], release = "" } = job;
  if (!Number.isInteger(machines) || machines < 1)
    throw new SparkError(`machines must be a whole number, 1 or more, not ${machines}.`);
  if (steps.length + 2 > MAX_STEPS) throw new SparkError(`EMR takes at most ${MAX_STEPS} steps.`);
  if (/^emr-[0-7]\./.test(release))
    throw new SparkError(`${release} has Spark 3 or earlier, and sparkts needs Spark 4.`);
}

function stepOf(Name: string, Args: string[]): StepConfig {
  if (Args.join("").length > MAX_ARGUMENT_TEXT)
    throw new SparkError(`The arguments of ${Name} are longer than EMR's ${MAX_ARGUMENT_TEXT} characters.`);
  return {
    Name: Name.slice(0, 256),
    ActionOnFailure: "TERMINATE_CLUSTER",
    HadoopJarStep: { Jar: "command-runner.jar", Args },
  };
}

/** `home` is this launch's own folder on S3. Arguments stay arguments: none becomes part of a command's text. */
export function requestOf(job: EmrJob, home: string, id: string): RunJobFlowCommandInput {
  const { machines = 3, machineType: InstanceType = "m5.xlarge", steps = [], packages = [], conf = {} } = job;
  const work = `/tmp/sparkts-${id}`;
  const settings = Object.entries(conf).flatMap(([key, value]) => ["--conf", `${key}=${value}`]);
  const install = 'aws s3 cp --recursive --only-show-errors "$1" "$2" && exec bash "$2/install.sh" "${@:3}"';
  return {
    Name: job.name ?? jobPath(job.script),
    ReleaseLabel: job.release ?? "emr-spark-8.0.0",
    Applications: [{ Name: "Spark" }],
    LogUri: `${home}/logs/`,
    ServiceRole: job.serviceRole ?? "EMR_DefaultRole",
    JobFlowRole: job.instanceProfile ?? "EMR_EC2_DefaultRole",
    Instances: {
      InstanceGroups: [
        { InstanceRole: "MASTER", InstanceType, InstanceCount: 1 },
        ...(machines > 1 ? [{ InstanceRole: "CORE" as const, InstanceType, InstanceCount: machines - 1 }] : []),
      ],
      Ec2SubnetId: job.subnet,
      KeepJobFlowAliveWhenNoSteps: false,
      TerminationProtected: false,
    },
    BootstrapActions: [{ Name: "Install Node", ScriptBootstrapAction: { Path: `${home}/files/bootstrap.sh` } }],
    Steps: [
      stepOf("Install sparkts", ["bash", "-c", install, "install", `${home}/files/`, work, ...packages]),
      ...[job, ...steps].map((step) =>
        "command" in step
          ? stepOf(step.command[0], step.command)
          : stepOf(step.script, [
              "bash",
              `${work}/run.sh`,
              ...settings,
              `./${jobPath(step.script)}`,
              ...(step.args ?? []),
            ]),
      ),
    ],
  };
}
