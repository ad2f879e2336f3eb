/**
 * A file of records for DuckDB, a line of JSON for each. A row is an object of its fields, since taking them out of a
 * struct costs DuckDB the square of their number. Any other record is `{"v": …}`.
 */
import { encodeRecords } from "../../closure/records.js";
import type { ValueSpace } from "../../closure/value-space.js";
import type { FileSummary } from "../../io/checked-files.js";
import { checksumOf } from "../../io/checksum.js";
import { FileWriter } from "../../io/file-writer.js";
import type { RowInput } from "../../plan/sql/tasks.js";
import type { StructType } from "../../plan/sql/types.js";
import type { ClassDefinitions } from "../../plan/steps.js";
import { converter, recordConverter } from "../../values/from-js.js";
import { newShape, ShapeWriter, type Shape } from "../../values/shapes.js";
import { toWire } from "../../values/wire.js";

export interface RowFile extends FileSummary {
  records: number;
  /** In UTF-16 units. */
  longestLine: number;
  shape: Shape;
  classes: ClassDefinitions;
}

const BATCH_LENGTH = 64 * 1024;

export class RowFileWriter {
  private readonly summary: RowFile;
  private readonly file: FileWriter;
  private readonly lineOf: (record: unknown) => string;
  private text = "";

  constructor(path: string, input: RowInput, space: ValueSpace) {
    const { shape, classes } = (this.summary = {
      path,
      bytes: 0,
      checksum: 0,
      records: 0,
      longestLine: 0,
      shape: newShape(),
      classes: {},
    });
    if (input.kind === "lines") {
      this.lineOf = (line) => line as string;
    } else if (input.kind === "convert") {
      const { type, isRow, zone } = input;
      const isFlat = input.splits && type.kind === "struct";
      const convert = isRow ? recordConverter(type as StructType, zone) : converter(type, "", zone);
      this.lineOf = (record) => (isFlat ? toWire(convert(record), type) : `{"v":${toWire(convert(record), type)}}`);
    } else {
      // Encoding one instance refuses a class whose state is out of reach.
      const defineClass = (instance: object): string => (
        encodeRecords([instance], space),
        space.define(Object.getPrototypeOf(instance) as object, classes)
      );
      const writer = new ShapeWriter(input.isTyped ? defineClass : null);
      this.lineOf = (record) => {
        const json = writer.write(record, shape);
        return json[0] === "{" ? json : `{"v":${json}}`;
      };
    }
    this.file = new FileWriter(path);
  }

  write(record: unknown): void {
    const line = this.lineOf(record);
    this.summary.records++;
    if (line.length > this.summary.longestLine) this.summary.longestLine = line.length;
    this.text += `${line}\n`;
    if (this.text.length >= BATCH_LENGTH) this.flush();
  }

  finish(): RowFile {
    this.flush();
    this.file.finish();
    return { ...this.summary, bytes: this.file.size };
  }

  close(): void {
    this.file.close();
  }

  private flush(): void {
    const bytes = Buffer.from(this.text);
    this.summary.checksum = checksumOf(bytes, this.summary.checksum);
    this.file.write(bytes);
    this.text = "";
  }
}
