/** The running part of a context: its engine, its temporary folder, and where the engine's events go. */
import { tmpdir } from "node:os";
import { mergeUpdate, type AccumulatorV2 } from "../closure/accumulator.js";
import { provideModule } from "../closure/modules.js";
import { decodeRecords } from "../closure/records.js";
import { visible } from "../display/escape.js";
import * as taskApi from "../executor/exports.js";
import { createScratch, removeScratch } from "../io/scratch.js";
import type { Engine, EngineEvent } from "../plan/engine.js";
import { withRemoteNames } from "../plan/errors.js";
import type { JobProgress } from "../plan/progress.js";
import type { Settings } from "../plan/settings.js";
import { EngineBridge } from "./bridge.js";
import { forgetAtExit, stopAtExit } from "./exit.js";
import { checkRuntime, ENGINE_THREAD } from "./runtime.js";

provideModule("sparkts", taskApi);

/** Hear of the jobs of every context in this process. The shell draws its panel from this. */
export const progressListeners = new Set<(job: JobProgress) => void>();
export const liveSessions = new Set<Session>();

export class Session {
  readonly engine: Engine;
  readonly scratch: string;
  private readonly noticed = new Set<string>();

  constructor(settings: Settings) {
    checkRuntime();
    this.scratch = createScratch(settings.localDir ?? tmpdir());
    this.engine = new EngineBridge(ENGINE_THREAD, settings, this.scratch, (event) => this.receive(event));
    liveSessions.add(this);
    stopAtExit(this);
    try {
      if (settings.cluster) settings.cores = (this.engine.ask({ kind: "connect" }) as { cores: number }).cores;
    } catch (error) {
      this.stop();
      throw error;
    }
  }

  /** Says each thing once, unless it `repeats`. */
  notice(text: string, repeats = false): void {
    if (repeats || this.noticed.size < this.noticed.add(text).size)
      process.stderr.write(`Notice: ${visible(withRemoteNames(text))}\n`);
  }

  stop(): void {
    if (!liveSessions.delete(this)) return;
    forgetAtExit(this);
    this.engine.stop();
    removeScratch(this.scratch);
  }

  private receive(event: EngineEvent): void {
    switch (event.type) {
      case "progress":
        return progressListeners.forEach((listener) => listener(event.job));
      case "output":
        // Jest collects what is written as text, and only a Buffer converts to its text.
        return void process[event.stream].write(Buffer.from(event.data));
      case "notice":
        return this.notice(event.text);
      case "accumulators":
        for (const [id, update] of decodeRecords<[string, AccumulatorV2<unknown, unknown>]>(event.updates))
          mergeUpdate(id, update);
    }
  }
}
