/** What a finished job's measurements suggest. Each cause is told once, and each job gets one piece of advice at most. */
import { visible } from "../display/escape.js";
import { cut, formatCount, formatDuration } from "../display/text.js";
import type { CallSite } from "../plan/errors.js";
import type { Grouping, JobProgress, StageDetails, StageProgress, TaskReport } from "../plan/progress.js";
import { formatBytes } from "../plan/settings.js";
import { placeOfCall } from "../rdd/lineage.js";

/** Below these, nothing would be gained. */
const MIN_VALUES = 100_000;
const MIN_MILLISECONDS = 1000;
const MIN_CLOSURE_BYTES = 1024 * 1024;
const LARGE_RESULT = { records: 1_000_000, bytes: 100 * 1024 * 1024 };
/** How many times more than usual or needed counts as far more. */
const FAR = 10;
const SLOW = 4;
/** A key is only worth naming if it holds this much of all the values. */
const HOT_SHARE = 0.25;

type Stage = StageProgress & { details: StageDetails };
type Finding = { cause: string; site: CallSite; text: string };

const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);
export const median = (values: number[]): number => values.toSorted((a, b) => a - b)[(values.length - 1) >> 1];
const doneTasks = ({ details }: Stage): TaskReport[] => details.tasks.filter(({ status }) => status === "done");
const keyOf = (site: CallSite): string => JSON.stringify(site);
const nameOf = (site: CallSite): string => site.operator + (placeOfCall(site) ? ` (${placeOfCall(site)})` : "");
const finding = (kind: string, site: CallSite, text: string): Finding => ({
  cause: `${kind} ${keyOf(site)}`,
  site,
  text,
});

/** For each operator, over all the tasks of a stage. */
function groupingsOf(stage: Stage): Grouping[] {
  const all = doneTasks(stage).flatMap(({ groupings }) => groupings);
  return [...new Set(all.map(({ site }) => keyOf(site)))].map((key) => {
    const parts = all.filter(({ site }) => keyOf(site) === key);
    return {
      site: parts[0].site,
      keys: sum(parts.map(({ keys }) => keys)),
      values: sum(parts.map(({ values }) => values)),
      sample: parts.flatMap(({ sample }) => sample),
      largest: parts.map(({ largest }) => largest).reduce((a, b) => (b.values > a.values ? b : a)),
    };
  });
}

function* groupFindings(stage: Stage, all: Stage[]): Generator<Finding> {
  for (const { site, keys, values, sample, largest } of groupingsOf(stage)) {
    if (values < MIN_VALUES) continue;
    const isGroup = /^groupBy(Key)?$/.test(site.operator);
    if (largest.values >= values * HOT_SHARE && largest.values >= median(sample) * FAR) {
      const remedy = isGroup
        ? "reduceByKey or aggregateByKey would spread the work"
        : "Filter it out, or handle it apart";
      yield finding(
        "key",
        site,
        `in ${nameOf(site)}, the key ${cut(largest.key, 60)} has ${formatCount(largest.values)} values, and the median key ${formatCount(median(sample))}. One task gets them all. ${remedy}.`,
      );
    }
    const writer = all.find(({ details, shuffleBytes }) => shuffleBytes > 0 && keyOf(details.site) === keyOf(site));
    if (isGroup && writer && values >= keys * writer.tasks * FAR)
      yield finding(
        "group",
        site,
        `${nameOf(site)} shuffled ${formatBytes(writer.shuffleBytes)}, about ${formatCount(Math.round(values / keys))} values for each key. For a sum or a count, reduceByKey would shuffle at most ${formatCount(writer.tasks)} for each.`,
      );
  }
}

function* taskFindings(stage: Stage): Generator<Finding> {
  const [tasks, { site, largestClosure }] = [doneTasks(stage), stage.details];
  const [records, bytes] = [sum(tasks.map((task) => task.resultRecords)), sum(tasks.map((task) => task.resultBytes))];
  if (/^collect/.test(site.operator) && (records >= LARGE_RESULT.records || bytes >= LARGE_RESULT.bytes))
    yield finding(
      "result",
      site,
      `${nameOf(site)} brought ${formatBytes(bytes)} into the shell's memory. take(n), :view, toLocalIterator() or a save would leave it on the executors.`,
    );
  if (largestClosure && largestClosure.bytes >= MIN_CLOSURE_BYTES)
    yield finding(
      "closure",
      largestClosure.site,
      `the callback of ${nameOf(largestClosure.site)} captured ${formatBytes(largestClosure.bytes)}, which every task decodes again. With sc.broadcast(value), each executor does so once.`,
    );
  if (tasks.length < 3 || groupingsOf(stage).length > 0) return;
  const slowest = tasks.reduce((a, b) => (b.milliseconds > a.milliseconds ? b : a));
  const usual = (measure: (task: TaskReport) => number): number => median(tasks.map(measure));
  const [time, input] = [usual((task) => task.milliseconds), usual((task) => task.recordsRead)];
  if (
    slowest.milliseconds >= Math.max(MIN_MILLISECONDS, time * SLOW, stage.milliseconds / 2) &&
    slowest.recordsRead >= Math.max(1, input * SLOW)
  )
    yield finding(
      "task",
      site,
      `task ${slowest.partition} of stage ${stage.id} read ${formatCount(slowest.recordsRead)} records in ${formatDuration(slowest.milliseconds)}, and the median task ${formatCount(input)}. repartition(n) would even them out; :stage ${stage.id} shows them all.`,
    );
}

export class Adviser {
  private readonly told = new Set<string>();
  /** The datasets that a slow stage has computed whole. */
  private readonly costly = new Set<number>();

  constructor(private readonly variableOf: (dataset: number) => string | undefined) {}

  adviceOn({ stages: all, status }: JobProgress): string | null {
    const stages = all.filter((stage): stage is Stage => stage.details !== undefined && stage.status === "done");
    const findings = stages.flatMap((stage) => [
      ...groupFindings(stage, stages),
      ...this.repeats(stage),
      ...taskFindings(stage),
    ]);
    const isNews = ({ cause, site }: Finding): boolean => !this.told.has(cause) && !site.isComposite;
    const news = status === "done" ? findings.find(isNews) : undefined;
    if (news) this.told.add(news.cause);
    return news ? visible(news.text) : null;
  }

  private repeats({ details, done, milliseconds }: Stage): Finding[] {
    if (done < details.partitions || milliseconds < MIN_MILLISECONDS) return [];
    const [repeated] = details.computed
      .filter(({ id, site }) => this.costly.has(id) && !site.isComposite)
      .sort((a, b) => b.id - a.id);
    for (const { id } of details.computed) this.costly.add(id);
    if (!repeated) return [];
    const name = this.variableOf(repeated.id);
    const text = `${name ?? `the result of ${nameOf(repeated.site)}`} was computed again, in a stage that took ${formatDuration(milliseconds)}. ${name ?? ""}.cache() would keep it for later jobs.`;
    return [finding("again", repeated.site, text)];
  }
}
