/** What the driver has an executor do for it, since `file:` paths are those of the cluster's machines. */
import { existsSync } from "node:fs";
import { headOf, type DetectedFormat, type FileHead } from "../../detection/files.js";
import { OutputFolder } from "../../io/output-folder.js";
import { listFiles, type InputFile } from "../../io/paths.js";
import { discard } from "../../io/scratch.js";
import type { SparkTask } from "../../plan/cluster.js";
import { SparkError } from "../../plan/errors.js";
import { inputFile } from "./inputs.js";

export const SERVICES = {
  probe: (): { platform: string } => ({ platform: `${process.platform}-${process.arch}` }),
  list: (paths: string[], folder: string, entersPartitions: boolean): InputFile[] =>
    paths.flatMap((path) => listFiles(path, folder, entersPartitions)),
  heads: (files: InputFile[], format: DetectedFormat | null, encoding: string | null): FileHead[] =>
    files.map((file) => headOf(file, format, encoding)),
  /** For files that Spark has brought here, by their keys. */
  fedHeads: (
    files: Record<string, InputFile>,
    format: DetectedFormat | null,
    encoding: string | null,
    task: SparkTask,
  ): FileHead[] => {
    return task.keys.map((key) => {
      const file = files[key];
      const copy = inputFile(task, key, file.path);
      try {
        return { ...headOf(copy, format, encoding), ...file, isWhole: true };
      } catch (error) {
        throw error instanceof SparkError ? new SparkError(error.message.replaceAll(copy.path, file.path)) : error;
      }
    });
  },
  checkOutput: (path: string, task: SparkTask): void => new OutputFolder(path, task.folder).close(),
  /** `parts` has each partition's file. */
  commit: (path: string, parts: string[], staging: string, task: SparkTask): void => {
    if (!parts.every((part) => existsSync(part)))
      throw new SparkError(
        `Can't save to ${path}: the executors don't share that disk. Use a path on hdfs:// or s3a://.`,
      );
    const output = new OutputFolder(path, task.folder);
    try {
      parts.forEach((part, partition) => output.accept(part, partition));
      output.commit();
    } finally {
      output.close();
      discard(staging);
    }
  },
  discard: (path: string): void => discard(path),
};
