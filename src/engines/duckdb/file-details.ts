/** The URLs, sizes and times of a table's files, which enter a query only if it asks for them. */
import { statSync } from "node:fs";
import { sep } from "node:path";
import type { FileColumn } from "../../dialect/analysis/query.js";
import { literalSql, pack, quote, typed } from "../../dialect/sql-text.js";
import type { Typed } from "../../dialect/value.js";
import type { InputFile } from "../../io/paths.js";
import { BIGINT, STRING, structOf, TIMESTAMP, type DataType, type Exact } from "../../plan/sql/types.js";
import type { DeferredTable, Runner } from "./runner.js";

const METADATA = structOf([
  { name: "file_path", type: STRING, nullable: false },
  { name: "file_name", type: STRING, nullable: false },
  { name: "file_size", type: BIGINT, nullable: false },
  { name: "file_block_start", type: BIGINT, nullable: false },
  { name: "file_block_length", type: BIGINT, nullable: false },
  { name: "file_modification_time", type: TIMESTAMP },
]);

/** As Hadoop writes a path as a URI: it escapes only what a URI can't hold. */
const asUri = (url: string): string =>
  url.replace(/[\0- "#%<>?[\\\]^`{|}\x7f-\xa0]/g, (character) => encodeURIComponent(character));

/** An ENUM takes only plain literals, and a path may hold control characters. */
const hex = (text: string): string => Buffer.from(text).toString("hex").toUpperCase();

const urlOf = ({ path, url }: InputFile): string =>
  asUri(url ?? `file://${path.replaceAll(sep, "/").replace(/^(?!\/)/, "/")}`);

/** A copy's time is not that of the file that it was copied from, so it has none. */
function metadataOf(file: InputFile): string {
  const url = urlOf(file);
  const stats = file.url === undefined ? statSync(file.path, { throwIfNoEntry: false }) : undefined;
  const size = BigInt(stats?.size ?? file.size);
  const micros = stats ? BigInt(Math.floor(stats.mtimeMs)) * 1000n : null;
  const values: Exact[] = [url.replace("file:///", "file:/"), url.split("/").at(-1)!, size, 0n, size, micros];
  return pack(METADATA.fields.map(({ type }, i) => literalSql(values[i], type)));
}

export class FileDetails implements FileColumn {
  private readonly files: InputFile[];
  private readonly paths: DeferredTable;
  private readonly urls: DeferredTable = () => this.files.map((file) => quote(urlOf(file))).join(", ");
  private readonly structs: DeferredTable = () => this.files.map(metadataOf).join(", ");

  /** `unpacked` gives the paths that are read in the place of some. */
  constructor(
    private readonly runner: Runner,
    files: InputFile[],
    unpacked?: Map<string, string>,
  ) {
    this.files = [...new Map(files.map((file) => [file.path, file])).values()];
    this.paths = () => this.files.map(({ path }) => quote(hex(unpacked?.get(path) ?? path))).join(", ");
  }

  url(pathSql: string): string {
    return this.lookUp(pathSql, this.urls, STRING);
  }

  metadata(pathSql: string): Typed {
    return { sql: this.lookUp(pathSql, this.structs, METADATA), type: METADATA };
  }

  /** An ENUM finds a row's file in one step, however many there are. */
  private lookUp(pathSql: string, items: DeferredTable, type: DataType): string {
    if (this.files.length === 0) return typed("NULL", type);
    const position = `enum_code(CAST(hex(${pathSql}) AS ENUM(${this.runner.placeholder(this.paths)})))::BIGINT + 1`;
    return `list_extract([${this.runner.placeholder(items)}], ${position})`;
  }
}
