import { Edition } from "./edition.js";
import type { Planning } from "./planner.js";
import type { StageSpec, TaskResult } from "./scheduler.js";

/** A fact about some partitions that other tasks are built on. It is measured again if those partitions change. */
export class Measurement<T> {
  value!: T;
  edition = new Edition();

  /** Only the first `count` partitions are run. */
  constructor(
    private readonly spec: StageSpec,
    private readonly count: number,
    private readonly combine: (results: TaskResult[]) => T,
  ) {}

  async take(planning: Planning): Promise<this> {
    const results = await planning.runAll({ ...this.spec, retract: () => true }, this.count);
    this.value = this.combine(results);
    this.edition = new Edition(results.map(({ edition }) => edition));
    return this;
  }
}
