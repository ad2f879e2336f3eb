/** Shows Spark's own stages in a job's panel. */
import { StageTracker, type JobTracker } from "../stages/job-tracker.js";
import type { Listener } from "./cluster.js";

/**
 * Follows the queries of one piece of work. `own` stands for the stage that runs Node, which is Spark's last. Spark
 * also lists the stages that it skips; those never get anywhere, and are left out.
 */
export function following(
  job: JobTracker,
  name: string,
  own: StageTracker | null,
  isShuffled = false,
): Listener & { end(): void } {
  const others = new Map<number, StageTracker>();
  const before = own?.snapshot().done ?? 0;
  return {
    end() {
      const twin = own && others.get(own.id);
      if (twin) job.stages.splice(job.stages.indexOf(twin), 1);
      for (const tracker of others.values()) if (tracker.status === "running") tracker.end("done");
    },
    progress({ stages = [], numInflightTasks }) {
      const last = Math.max(...stages.map(({ stageId }) => Number(stageId ?? 0)));
      const hasInput =
        !isShuffled ||
        [...others.keys()].some((id) => id < last) ||
        stages.some(({ stageId, done }) => done && Number(stageId ?? 0) < last);
      for (const stage of stages) {
        const [id, done] = [Number(stage.stageId ?? 0), Number(stage.numCompletedTasks ?? 0)];
        if (done === 0 && id !== last) continue;
        const tasks = Number(stage.numTasks ?? 0);
        const seen = {
          running: stage.done ? 0 : Math.min(Math.max(0, tasks - done), Number(numInflightTasks ?? 0)),
          bytes: Number(stage.inputBytesRead ?? 0),
        };
        if (own && id === last && hasInput) {
          own.id = id;
          own.observe({ ...seen, done: before + done });
          continue;
        }
        if (!others.has(id)) {
          others.set(id, new StageTracker(id, name, tasks));
          job.stages.splice(own ? job.stages.indexOf(own) : job.stages.length, 0, others.get(id)!);
        }
        const other = others.get(id)!;
        other.observe({ ...seen, done });
        if (stage.done && other.status === "running") other.end("done");
      }
    },
  };
}
