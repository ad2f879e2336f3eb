/** The live panel: a row for each stage of the running jobs. */
import type { ChalkInstance } from "chalk";
import { Box, renderToString, Text } from "ink";
import type { ReactElement } from "react";
import { cut, formatDuration } from "../display/text.js";
import type { StageProgress } from "../kernel/protocol.js";
import { describeTasks, describeWork } from "./job-text.js";

export interface PanelSize {
  columns: number;
  height: number;
}

interface RowLayout {
  labelWidth: number;
  nameWidth: number;
  barWidth: number;
  /** What the window has left for a row. */
  width: number;
  /** In a narrow window, records and bytes go on a second line. */
  twoLines: boolean;
}

const WIDE = 120;
const NARROW = 70;
const MAX_NAME = 22;
const INDENT = 2;

function Cell({ width, children }: { width?: number; children: string }): ReactElement {
  return (
    <Box width={width} flexShrink={0}>
      <Text wrap="truncate">{children}</Text>
    </Box>
  );
}

function bar({ fraction, status }: StageProgress, width: number, style: ChalkInstance): string {
  const filled = Math.floor(fraction * width);
  return (status === "done" ? style.green : style.cyan)("█".repeat(filled)) + style.dim("░".repeat(width - filled));
}

function StageRow({
  stage,
  layout,
  style,
}: {
  stage: StageProgress;
  layout: RowLayout;
  style: ChalkInstance;
}): ReactElement {
  const isSkipped = stage.status === "skipped";
  const gap = layout.twoLines ? 1 : 2;
  // Ink would cut these figures in the middle of a number.
  const room = layout.width - layout.labelWidth - layout.nameWidth - layout.barWidth - 3 * gap;
  const tasks = cut(describeTasks(stage), room);
  const time = formatDuration(stage.milliseconds);
  const work = layout.twoLines
    ? cut(`${time}, ${describeWork(stage)}`, layout.width - INDENT)
    : cut(describeWork(stage), room - tasks.length - time.length - 2 * gap);
  const paintedTasks = stage.failed > 0 ? style.yellow(tasks) : tasks;
  return (
    <Box flexDirection="column" paddingLeft={INDENT}>
      <Box columnGap={gap}>
        <Cell width={layout.labelWidth}>{style.dim(`stage ${stage.id}`)}</Cell>
        <Cell width={layout.nameWidth}>{isSkipped ? style.dim(stage.name) : stage.name}</Cell>
        {!isSkipped && <Cell>{bar(stage, layout.barWidth, style)}</Cell>}
        <Text wrap="truncate">
          {isSkipped
            ? style.dim("skipped")
            : layout.twoLines
              ? paintedTasks
              : `${paintedTasks}  ${time}  ${style.dim(work)}`}
        </Text>
      </Box>
      {layout.twoLines && !isSkipped && (
        <Box paddingLeft={INDENT}>
          <Text wrap="truncate">{style.dim(work)}</Text>
        </Box>
      )}
    </Box>
  );
}

function Panel({
  stages,
  size,
  style,
}: {
  stages: StageProgress[];
  size: PanelSize;
  style: ChalkInstance;
}): ReactElement {
  const { columns, height } = size;
  const twoLines = columns < WIDE && height > 2;
  const perStage = twoLines ? 2 : 1;
  const fits = stages.length * perStage <= height ? stages.length : Math.max(1, Math.floor((height - 1) / perStage));
  // Running stages have the first claim on the rows, then the most recent.
  const kept = new Set(
    stages.toSorted((a, b) => Number(a.status === "running") - Number(b.status === "running")).slice(-fits),
  );
  const shown = stages.filter((stage) => kept.has(stage));
  const layout: RowLayout = {
    labelWidth: Math.max(...shown.map(({ id }) => `stage ${id}`.length)),
    nameWidth: Math.min(columns < NARROW ? 8 : MAX_NAME, Math.max(...shown.map(({ name }) => name.length))),
    barWidth: columns < NARROW ? 8 : columns < WIDE + 20 ? 16 : 24,
    width: columns - 1 - INDENT,
    twoLines,
  };
  return (
    <Box flexDirection="column">
      {shown.length < stages.length && height > 1 && (
        <Text wrap="truncate">{style.dim(`  … ${stages.length - shown.length} more stages`)}</Text>
      )}
      {shown.map((stage, i) => (
        <StageRow key={i} stage={stage} layout={layout} style={style} />
      ))}
    </Box>
  );
}

export function drawPanel(stages: StageProgress[], size: PanelSize, style: ChalkInstance): string[] {
  return renderToString(<Panel stages={stages} size={size} style={style} />, { columns: size.columns - 1 }).split("\n");
}
