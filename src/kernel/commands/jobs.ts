/** Commands that look back at jobs, and at what they stored. */
import { visible } from "../../display/escape.js";
import { formatCount, formatDuration } from "../../display/text.js";
import { Dataset, RDD } from "../../index.js";
import { SparkError } from "../../plan/errors.js";
import type { StageProgress, TaskReport } from "../../plan/progress.js";
import { formatBytes, plural } from "../../plan/settings.js";
import { placeOfCall } from "../../rdd/lineage.js";
import { median } from "../advice.js";
import { list, type Command } from "./command.js";

const MAX_JOBS = 30;
/** Of more, the failed and the slowest are listed. */
const MAX_TASKS = 200;

const size = (bytes: number): string => (bytes > 0 ? formatBytes(bytes) : "");

const FIGURES: [
  heading: string,
  measure: keyof TaskReport & `${string}${"illiseconds" | "Bytes" | "Read"}`,
  format: (value: number) => string,
][] = [
  ["duration", "milliseconds", formatDuration],
  ["GC time", "gcMilliseconds", formatDuration],
  ["records", "recordsRead", formatCount],
  ["input", "inputBytes", formatBytes],
  ["shuffle read", "storedBytes", formatBytes],
  ["shuffle write", "shuffleBytes", formatBytes],
  ["spill", "spillBytes", formatBytes],
];

const SHORT: Record<string, string> = {
  attempt: "try",
  executor: "exec",
  duration: "time",
  "GC time": "GC",
  "shuffle read": "sh.read",
  "shuffle write": "written",
};

function taskTable(tasks: TaskReport[]): string[] {
  const isNarrow = (process.stdout.columns || Infinity) < 110;
  const figures = FIGURES.filter(([heading]) => !isNarrow || heading !== "records");
  const ranked = tasks.toSorted(
    (a, b) => Number(b.error !== null) - Number(a.error !== null) || b.milliseconds - a.milliseconds,
  );
  const shown = ranked.slice(0, MAX_TASKS).sort((a, b) => a.partition - b.partition || a.attempt - b.attempt);
  const rows = shown.map((task) => [
    ...[task.partition, task.attempt, task.status, task.executor].map(String),
    ...figures.map(([, measure, format]) => format(task[measure])),
  ]);
  const done = tasks.filter(({ status }) => status === "done");
  const summaries: Record<string, (values: number[]) => number> = {
    min: (values) => values.reduce((a, b) => Math.min(a, b)),
    median,
    max: (values) => values.reduce((a, b) => Math.max(a, b)),
  };
  for (const [label, summary] of done.length > 0 ? Object.entries(summaries) : [])
    rows.push([
      label,
      "",
      "",
      "",
      ...figures.map(([, measure, format]) => format(summary(done.map((task) => task[measure])))),
    ]);
  const headings = ["task", "attempt", "status", "executor", ...figures.map(([heading]) => heading)];
  // An error goes under its row, where a narrow window can't cut it off.
  const [head, ...lines] = list(isNarrow ? headings.map((heading) => SHORT[heading] ?? heading) : headings, rows).split(
    "\n",
  );
  return [
    head,
    ...lines.flatMap((line, i) => [line, ...(shown[i]?.error ? [`  error: ${visible(shown[i].error)}`] : [])]),
    ...(shown.length < tasks.length
      ? [`Of ${formatCount(tasks.length)} attempts, these failed or were the slowest.`]
      : []),
  ];
}

export const JOB_COMMANDS: Record<string, Command> = {
  jobs: {
    summary: "list the latest jobs and their stages",
    run(_, { bench: { jobs } }) {
      if (jobs.length === 0) return "No job has run yet.";
      const rows = jobs.slice(-MAX_JOBS).map(({ id, cell, action, status, milliseconds, stages }) => {
        const ran = stages.filter((stage) => stage.status !== "skipped");
        const total = (key: keyof StageProgress & ("done" | `${string}Bytes` | "bytesRead")): number =>
          ran.reduce((sum, stage) => sum + stage[key], 0);
        const figures = [String(total("done")), size(total("bytesRead")), size(total("shuffleBytes"))];
        const ids = stages.map((stage) => `${stage.id}${stage.status === "skipped" ? " (skipped)" : ""}`);
        return [String(id), String(cell), action, status, formatDuration(milliseconds), ...figures, ids.join(", ")];
      });
      return list(["job", "cell", "action", "status", "duration", "tasks", "read", "shuffled", "stages"], rows);
    },
  },
  stage: {
    usage: "[N]",
    summary: "list the tasks of stage N, or of the last stage",
    run(argument, { bench: { jobs } }) {
      const stages = jobs.flatMap((job) => job.stages).filter(({ details }) => details);
      const stage = stages.findLast(({ id }) => argument === "" || String(id) === argument);
      if (!stage)
        throw new SparkError(
          `${argument ? `There is no stage ${argument}` : "No stage has run yet"}. :jobs lists the stages.`,
        );
      const { id, name, status, milliseconds, tasks, details } = stage;
      const place = placeOfCall(details!.site);
      const heading = `Stage ${id}, ${name}${place ? ` (${place})` : ""}: ${plural(tasks, "task")}, ${status} in ${formatDuration(milliseconds)}`;
      return [heading, ...taskTable(details!.tasks)].join("\n");
    },
  },
  storage: {
    summary: "list what is cached",
    run(_, { bench }) {
      const { driver, engine } = bench.spark.internals;
      const rdds = driver.engine
        .cached()
        .map(({ id, site, partitions, cachedPartitions, cachedBytes }) => [
          bench.nameOf((value) => value instanceof RDD && value.id === id) ?? "",
          `RDD ${id}, ${site.operator} at ${placeOfCall(site) ?? "?"}`,
          `${cachedPartitions} of ${partitions ?? "?"}`,
          formatBytes(cachedBytes),
        ]);
      const tables = [...engine.cached()].map(([relation, bytes]) => [
        bench.nameOf((value) => value instanceof Dataset && value.relation === relation) ??
          visible(engine.viewNames().find((name) => engine.view(name) === relation) ?? ""),
        "Dataset",
        bytes === null ? "none yet" : "all",
        formatBytes(bytes ?? 0),
      ]);
      if (rdds.length + tables.length === 0)
        return "Nothing is cached. After cache(), the next action stores a dataset.";
      return list(["name", "dataset", "partitions", "size"], [...rdds, ...tables]);
    },
  },
};
