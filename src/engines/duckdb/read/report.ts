/** Tells the user what `read` chose, and which rows didn't fit. */
import { isAbsolute, relative } from "node:path";
import type { FileHead } from "../../../detection/files.js";
import { plural } from "../../../plan/settings.js";
import { shortened } from "../../../plan/shortening.js";
import { typeName, type Field } from "../../../plan/sql/types.js";
import { sqlError } from "../../../values/errors.js";
import type { ParseMode } from "../../../values/options.js";
import type { Detected } from "./detect.js";
import { totalOf } from "./survey.js";

const MAX_LISTED = 8;
const MAX_NAME = 30;
const MAX_FAULTS = 3;

const counted = (count: number, noun: string): string =>
  plural(count, noun).replace(/^\d+/, count.toLocaleString("en"));
export const shortPath = (path: string): string =>
  path.includes("://") || relative("", path).startsWith("..") || isAbsolute(relative("", path))
    ? path
    : relative("", path);

function columnList(fields: Field[]): string {
  const names = fields
    .slice(0, MAX_LISTED)
    .map(
      ({ name, type }) =>
        `${shortened(name, MAX_NAME)} ${"fields" in type || "element" in type ? type.kind : typeName(type)}`,
    );
  return fields.length === 0
    ? "no columns"
    : `columns ${names.join(", ")}${fields.length > MAX_LISTED ? ` and ${fields.length - MAX_LISTED} more` : ""}`;
}

function encodingsOf(heads: FileHead[], { findings }: Detected): string {
  const isOld = findings.some(({ encodingProblems }) =>
    encodingProblems.some((problem) => problem.includes("Windows-1252")),
  );
  return [
    ...new Set(
      heads.map(({ encoding }) =>
        encoding !== "utf-8" ? encoding.toUpperCase() : isOld ? "Windows-1252 where it isn't UTF-8" : "UTF-8",
      ),
    ),
  ].join(" and ");
}

/** `detected` is null for Parquet. */
export function summaryOf(subject: string, heads: FileHead[], fields: Field[], detected: Detected | null): string {
  if (heads.length === 0) return `${subject} is empty.`;
  const name = { csv: "CSV", json: "JSON", parquet: "Parquet" }[heads[0].format!];
  const format = `${heads.length > 1 ? `${counted(heads.length, "file")} of ` : ""}${heads.some(({ isCompressed }) => isCompressed) ? "gzipped " : ""}${name}`;
  if (!detected) return `${subject}: ${format}; ${columnList(fields)}.`;
  const empty = totalOf(detected, "emptyRows");
  const rows =
    counted(totalOf(detected, "rows"), "row") + (empty > 0 ? ` (${counted(empty, "empty row")} dropped)` : "");
  const choices = [format, encodingsOf(heads, detected), ...detected.choices].join(", ");
  const note = detected.titleNote ? ` ${detected.titleNote}` : "";
  return `${subject}: ${choices}; ${rows}; ${columnList(fields)}.${note}`;
}

/** With FAILFAST, a malformed row is an error. */
export function warningsOf(subject: string, heads: FileHead[], detected: Detected, mode: ParseMode): string[] {
  const { findings, remarks } = detected;
  const faults = findings
    .flatMap(({ path, faults: own }) => own.map((fault) => ({ ...fault, path })))
    .slice(0, MAX_FAULTS);
  if (mode === "FAILFAST" && faults.length > 0)
    throw sqlError("MALFORMED_RECORD_IN_PARSING", `${faults[0].path}, line ${faults[0].line}, ${faults[0].problem}.`);
  const damaged = new Set(
    findings.flatMap(({ encodingProblems }) => encodingProblems.filter((problem) => !problem.includes("Windows-1252"))),
  );
  const warnings = [
    ...[...damaged].map((problem) => `${problem} If it has another encoding, give the option encoding.`),
    ...remarks.map((remark) => `${subject}: ${remark}.`),
  ];
  if (faults.length === 0) return warnings;
  const count = totalOf(detected, "malformed");
  const places = faults.map(({ path, line, problem }, i) => {
    const isRepeat = i > 0 && faults[i - 1].problem === problem;
    return `${heads.length > 1 ? `${shortPath(path)} ` : ""}line ${line} ${isRepeat ? "too" : problem}`;
  });
  const fate =
    mode === "DROPMALFORMED" || heads[0].format === "json"
      ? "left out"
      : "kept, with null for missing fields and without extra ones";
  const advice = `read.malformed(${JSON.stringify(subject)}) shows ${count === 1 ? "it" : "them"}`;
  return [
    ...warnings,
    `${subject}: ${counted(count, "malformed row")} ${fate}: ${places.join("; ")}${count > places.length ? "; …" : "."} ${advice}.`,
  ];
}
