/** Looks at every record of a split, for the types of the columns and for rows that don't fit. */
import { JsonShape, MAX_JSON_NESTING } from "../../detection/json.js";
import { isEmptyRecord, isTooWide, MAX_RECORD_BYTES, problemOf } from "../../detection/records.js";
import { newTally, Tallies, UNSEEN } from "../../detection/tallies.js";
import { formatBytes } from "../../plan/settings.js";
import type { DetectedReader, FileLayout, Findings } from "../../plan/sql/detection.js";
import { MAX_JSON_DEPTH } from "../../values/json-tree.js";
import { MAX_COLUMNS } from "../../values/shapes.js";
import type { JsonRecord, OpenSplit } from "./detected-split.js";

const MAX_FAULTS = 3;
const TOO_LONG = `starts a record of over ${formatBytes(MAX_RECORD_BYTES)}`;
const TOO_WIDE = `has over ${MAX_COLUMNS} columns, which is the limit`;

function fault(findings: Findings, line: number, problem: string, count = 1): void {
  for (let i = 0; i < count && findings.faults.length < MAX_FAULTS; i++)
    findings.faults.push({ line: line + i, problem });
  findings.malformed += count;
}

function surveyDelimited(
  open: OpenSplit,
  layout: FileLayout & { kind: "delimited" },
  reader: DetectedReader,
  findings: Findings,
): void {
  const { syntax, columns, width } = layout;
  const scan = open.delimited(syntax);
  findings.tallies = reader.columns.map((column) => newTally(column ? 0 : UNSEEN));
  const tallies = new Tallies(findings.tallies, layout, reader.rules);
  const shortfall = problemOf({ fields: new Array<string>(width).fill("x"), problem: null }, columns.length);
  for (let record = scan.next(); record; record = scan.next()) {
    const line = scan.line - record.lines + 1;
    if (isTooWide(record)) return void (findings.refusal = { line, problem: TOO_WIDE });
    const isEmpty = isEmptyRecord(record, columns.length);
    const problem = isEmpty ? null : problemOf(record, columns.length);
    findings.isPlain &&= record.isPlain && (isEmpty ? scan.raw === "" && width > 1 : record.fields.length === width);
    findings.suggestsBackslash ||= record.problem !== null && scan.raw.includes(`\\${syntax.quote}`);
    if (problem) fault(findings, line, problem);
    if (isEmpty) findings.emptyRows++;
    else if (!problem || !reader.dropsMalformed) tallies.add(record.fields, line, findings.rows++);
    const known = shortfall && reader.dropsMalformed ? null : tallies.knownLines;
    const skipped = known ? scan.skipMatching(known) : 0;
    if (shortfall) fault(findings, scan.line - skipped + 1, shortfall, skipped);
    findings.rows += skipped;
  }
  if (scan.isTooLong)
    findings.refusal = {
      line: scan.line + 1,
      problem: `${TOO_LONG}. Is a quote there never closed? If quotes are plain text, give the option quote: ""`,
    };
  findings.isPlain &&= !scan.hasLongLines && !(reader.dropsMalformed && findings.malformed > 0);
  [findings.lines, findings.consumed] = [scan.ownLines, Math.max(scan.line, open.split.skip)];
}

export const jsonProblem = ({ values, text }: JsonRecord, holdsObjects: boolean): string | null =>
  !values
    ? text === ""
      ? "is the last, and its array is never closed"
      : "is not valid JSON"
    : holdsObjects && !values.every((value) => value instanceof Map)
      ? "is not a JSON object"
      : null;

function surveyJson(open: OpenSplit, reader: DetectedReader, findings: Findings): void {
  const [shape, tally] = [new JsonShape(), { fields: 0 }];
  for (const record of open.json()) {
    const { values, text, line } = record;
    const problem = jsonProblem(record, reader.holdsObjects);
    const isTooDeep = values
      ? !problem && !values.every((value) => shape.add(value, tally))
      : /^[^\]}]*/.exec(text)![0].split(/[[{]/, MAX_JSON_DEPTH).length > MAX_JSON_NESTING + 1;
    const limit =
      text.length > MAX_RECORD_BYTES
        ? TOO_LONG
        : isTooDeep
          ? `is nested more than ${MAX_JSON_NESTING} deep`
          : tally.fields > MAX_COLUMNS
            ? `brings the number of different fields past ${MAX_COLUMNS}`
            : null;
    if (limit) return void (findings.refusal = { line, problem: limit });
    if (problem) fault(findings, line, problem);
    else findings.rows += values!.length;
  }
  findings.jsonType = shape.type;
  findings.consumed = findings.lines = open.lines;
}

export function survey(open: OpenSplit, reader: DetectedReader): Findings {
  const { layout } = open.split;
  const findings: Findings = {
    ...{
      lines: 0,
      consumed: 0,
      rows: 0,
      emptyRows: 0,
      malformed: 0,
      faults: [],
      refusal: null,
      suggestsBackslash: false,
    },
    ...{ isPlain: layout.kind === "delimited", encodingProblems: [], tallies: [], jsonType: null },
  };
  if (layout.kind === "delimited") surveyDelimited(open, layout, reader, findings);
  else surveyJson(open, reader, findings);
  return { ...findings, isPlain: findings.isPlain && open.isPlain, encodingProblems: [...open.encodingProblems] };
}
