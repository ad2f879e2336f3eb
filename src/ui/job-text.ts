/** A job's figures in words. */
import { visible } from "../display/escape.js";
import { formatDuration } from "../display/text.js";
import { formatBytes, plural, type JobProgress, type StageProgress } from "../kernel/protocol.js";

function formatRecords(count: number): string {
  const power = Math.min(3, Math.floor(Math.log10(Math.max(count, 1)) / 3));
  return power === 0 ? plural(count, "record") : `${(count / 1000 ** power).toFixed(1)}${" kMG"[power]} records`;
}

export function describeTasks({ done, tasks, running, failed }: StageProgress): string {
  return `${done}/${tasks} tasks${running > 0 ? `, ${running} running` : ""}${failed > 0 ? `, ${failed} failed` : ""}`;
}

function describeBytes(read: number, shuffled: number, spilled: number): string[] {
  const parts = Object.entries({ read, shuffled, spilled }).filter(([, bytes]) => bytes > 0);
  return parts.map(([what, bytes]) => `${formatBytes(bytes)} ${what}`);
}

export const describeWork = ({ recordsRead, bytesRead, shuffleBytes, spillBytes }: StageProgress): string =>
  [
    ...(recordsRead > 0 ? [formatRecords(recordsRead)] : []),
    ...describeBytes(bytesRead, shuffleBytes, spillBytes),
  ].join(", ");

/** The line that a job leaves in the transcript. It tells of the first choice, if need be on a second line, and of as many more as fit. */
export function summaryOf({ action, status, stages, choices, milliseconds }: JobProgress, columns: number): string {
  const ran = stages.filter((stage) => stage.status !== "skipped");
  const total = (value: (stage: StageProgress) => number): number => ran.reduce((sum, stage) => sum + value(stage), 0);
  const skipped = stages.length - ran.length;
  const failed = total((stage) => stage.failed);
  const figures = [
    plural(ran.length, "stage") + (skipped > 0 ? ` (${skipped} skipped)` : ""),
    plural(
      total((stage) => stage.done),
      "task",
    ) + (failed > 0 ? ` (${failed} failed)` : ""),
    ...describeBytes(
      total((s) => s.bytesRead),
      total((s) => s.shuffleBytes),
      total((s) => s.spillBytes),
    ),
  ];
  const heading = status === "done" ? `✓ ${action} in` : `✗ ${action} ${status} after`;
  let line = `${heading} ${formatDuration(milliseconds)}: ${figures.join(", ")}`;
  choices.forEach((choice, i) => {
    if (line.length - line.indexOf("\n") + choice.length + 3 <= columns) line += ` · ${visible(choice)}`;
    else if (i === 0) line += `\n  ${visible(choice)}`;
  });
  return line;
}
