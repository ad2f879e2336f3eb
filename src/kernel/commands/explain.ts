/** `:explain`: a lineage, drawn as its stages in the order in which they run. */
import { visible } from "../../display/escape.js";
import { pad, widthOf } from "../../display/text.js";
import { Dataset, RDD } from "../../index.js";
import { kindOf } from "../../closure/keys.js";
import type { NodeReport } from "../../plan/engine.js";
import { SparkError } from "../../plan/errors.js";
import { lineageOf, type PlanNode } from "../../plan/nodes.js";
import { plural } from "../../plan/settings.js";
import { inputsOf, isShuffled, names, notesOn, placeOfCall } from "../../rdd/lineage.js";
import type { Command } from "./command.js";

const letterOf = (index: number): string =>
  (index < 26 ? "" : letterOf(Math.floor(index / 26) - 1)) + String.fromCharCode(65 + (index % 26));

function drawStages(root: PlanNode, reports: Map<number, NodeReport>): string {
  const order = new Map(lineageOf(root).map((node, i) => [node, i]));
  const inOrder = (nodes: Iterable<PlanNode>): PlanNode[] => [...nodes].sort((a, b) => order.get(a)! - order.get(b)!);
  const through = (node: PlanNode, shuffle: boolean): PlanNode[] =>
    inputsOf(node).filter((_, i) => isShuffled(node, reports.get(node.id), i) === shuffle);
  // A stage is known by its last node, and holds all that it reaches without a shuffle.
  const stages = new Map([[root, new Set([root])]]);
  for (const members of stages.values())
    for (const node of members) {
      for (const parent of through(node, false)) members.add(parent);
      for (const parent of through(node, true)) if (!stages.has(parent)) stages.set(parent, new Set([parent]));
    }
  const ends = inOrder(stages.keys());
  const lines = ends.flatMap((end, index) => {
    const rows = inOrder(stages.get(end)!).map((node) => {
      const sources = through(node, true).map((parent) => letterOf(ends.indexOf(parent)));
      const notes = [
        names.get(node) ?? (node.operation.kind === "files" ? node.operation.paths : []),
        sources.length > 0 ? `reads the shuffle of ${sources.join(" and ")}` : [],
        notesOn(node, reports.get(node.id)),
      ];
      return [node.site.operator, placeOfCall(node.site) ?? "", visible(notes.flat().join("; "))];
    });
    // One call may be several steps.
    const calls = rows.filter(
      ([operator, place, notes], i) =>
        notes !== "" || operator !== rows[i - 1]?.[0] || place !== rows[i - 1][1] || rows[i - 1][2] === "",
    );
    const widths = [0, 1].map((i) => Math.max(...calls.map((row) => widthOf(row[i]))));
    const partitions = reports.get(end.id)?.partitions;
    return [
      `┌ stage ${letterOf(index)}${partitions ? `, ${plural(partitions, "partition")}` : ""}`,
      ...calls.map(([operator, place, notes]) =>
        `│ ${pad(operator, widths[0])}  ${pad(place, widths[1])}  ${notes}`.trimEnd(),
      ),
      end === root ? "└ result" : "└ shuffle",
    ];
  });
  return lines.join("\n");
}

export const explain: Command = {
  usage: "EXPR",
  summary: "draw an RDD's lineage as stages, or show a Dataset's plan",
  takes: "code",
  async run(code, run) {
    const { value } = await run.value(code);
    if (value instanceof Dataset) return value.explain();
    if (!(value instanceof RDD)) throw new SparkError(`:explain needs an RDD or a Dataset, not ${kindOf(value)}.`);
    const reports = value.driver.engine.describe(value.node);
    return drawStages(value.node, new Map(reports.map((report) => [report.id, report])));
  },
};
