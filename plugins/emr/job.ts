/** A job, and the request for a cluster that runs it. */
import { statSync } from "node:fs";
import { isAbsolute, relative, resolve } from "node:path";
import type { RunJobFlowCommandInput, StepConfig } from "@aws-sdk/client-emr";
import { SparkError } from "sparkts";
import { checkedOptions, type OptionKind } from "sparkts/plugin";

export interface ScriptStep {
  /** A file in the working folder or below it. */
  script: string;
  args?: string[];
}

interface CommandStep {
  command: string[];
}

type Step = ScriptStep | CommandStep;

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
  steps?: Step[];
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

const JOB_KINDS: Record<keyof EmrJob, OptionKind> = {
  script: "string",
  args: "list",
  folder: "string",
  name: "string",
  machines: "count",
  machineType: "string",
  inputs: "list",
  steps: "list",
  files: "list",
  packages: "list",
  conf: "object",
  release: "string",
  region: "string",
  subnet: "string",
  serviceRole: "string",
  instanceProfile: "string",
};
const STEP_KINDS = { script: "string", args: "list", command: "list" } as const;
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

function checkWords(name: string, words: unknown[] = []): void {
  if (words.some((word) => typeof word !== "string"))
    throw new SparkError(`In emr.launch, ${name} must hold only strings.`);
}

function checkedStep(given: object): Step {
  const { script, args, command } = checkedOptions<Partial<ScriptStep & CommandStep>>(
    "a step of emr.launch",
    given,
    STEP_KINDS,
  );
  checkWords("args", args);
  checkWords("command", command);
  if (script !== undefined && command === undefined) return { script, args };
  if (command?.length && script === undefined && args === undefined) return { command };
  throw new SparkError("A step of emr.launch is either { script, args } or { command: [program, …arguments] }.");
}

export function checkedJob(given: EmrJob): EmrJob {
  const job = checkedOptions<EmrJob>("emr.launch", given, JOB_KINDS);
  if (job.script === undefined) throw new SparkError("An EMR job needs a script.");
  for (const name of ["args", "inputs", "files", "packages"] as const) checkWords(name, job[name]);
  const notS3 = [job.folder, ...(job.inputs ?? [])].findIndex((path) => !/^s3[an]?:\/\/[^/]+/.test(path));
  if (notS3 >= 0)
    throw new SparkError(`An EMR job's ${notS3 === 0 ? "folder" : "inputs"} must be on S3, as in s3://bucket/jobs.`);
  const { steps = [], release = "", conf = {} } = job;
  const unset = Object.keys(conf).find((key) => !/string|number|boolean/.test(typeof conf[key]));
  if (unset) throw new SparkError(`In emr.launch, the setting ${unset} must be a string, a number or a boolean.`);
  if (steps.length + 2 > MAX_STEPS) throw new SparkError(`EMR takes at most ${MAX_STEPS} steps.`);
  if (/^emr-[0-7]\./.test(release))
    throw new SparkError(`${release} has Spark 3 or earlier, and sparkts needs Spark 4.`);
  return { ...job, steps: steps.map(checkedStep) };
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
