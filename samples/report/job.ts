// The Job loads and saves, and leaves all the logic to the Report.
import { SparkOperation } from "sparkts";
import { LogLine } from "./log-line.js";
import { videoReport } from "./report.js";

const DAY_MS = 86_400_000;

/** Both ends are included. */
export function datesBetween(first: string, last: string): string[] {
  const days = (Date.parse(last) - Date.parse(first)) / DAY_MS + 1;
  if (!(days >= 1)) throw new Error(`Give two dates in order, such as 2024-03-01 2024-03-02, not ${first} ${last}.`);
  return Array.from({ length: days }, (_, i) => new Date(Date.parse(first) + i * DAY_MS).toISOString().slice(0, 10));
}

export const loadLines = (folder: string, first: string, last: string) =>
  SparkOperation.traverse(datesBetween(first, last), (date) =>
    SparkOperation.of((sc) => sc.textFile(`${folder}/${date}.log`)),
  )
    .map((days) => days.reduce((all, day) => all.union(day)))
    .map((lines) => lines.map((text) => new LogLine(text)));

/** Gives the report, and saves it too if there is an `output`. */
export const videoJob = (folder: string, first: string, last: string, output?: string) =>
  loadLines(folder, first, last).map((lines) => {
    const report = videoReport(lines).sortBy((row) => row.video);
    if (output) report.saveAsTextFile(output);
    return report;
  });
