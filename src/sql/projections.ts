import { parseExpression } from "../dialect/syntax/expressions.js";
import { cube, rollup } from "../dialect/syntax/queries.js";
import { SparkError } from "../plan/errors.js";
import { literal, type Expression } from "../plan/sql/expressions.js";
import { select } from "../plan/sql/relations.js";
import { STRING } from "../plan/sql/types.js";
import { entriesOf, namesOf, textOf, undefinedError } from "../rdd/arguments.js";
import { DatasetActions } from "./actions.js";
import { Column, keyExpression, namedExpression, namedExpressions, type ColumnOrName, type Columns } from "./column.js";
import type { DataFrame } from "./dataset.js";
import { RelationalGroupedDataset, type Aggregates } from "./grouped.js";
import { DataFrameNaFunctions } from "./missing.js";

const SUMMARY = ["count", "mean", "stddev", "min", "25%", "50%", "75%", "max"];

function valueOf(column: unknown): Expression {
  if (column instanceof Column || column === undefined || typeof column === "function") return namedExpression(column);
  throw new SparkError(
    "A new column needs a Column. Use lit for a constant, col for another column, or F.expr for SQL.",
  );
}

/** The operators that give a Dataset other columns. */
export abstract class DatasetProjections<T> extends DatasetActions<T> {
  /**
   * These columns.
   * @example
   * df.select("name", col("price").multiply(2).as("double"));
   */
  select(...columns: Columns): DataFrame {
    return this.derive("select", select(this.relation, namedExpressions(columns)));
  }

  /**
   * Columns written in SQL.
   * @example
   * df.selectExpr("name", "price * 2 as double");
   */
  selectExpr(...expressions: (string | readonly string[])[]): DataFrame {
    const items = expressions.flat().map((text) => parseExpression(textOf("selectExpr", text, "SQL")));
    return this.derive("selectExpr", select(this.relation, items));
  }

  /**
   * Adds a column, or replaces the one of that name.
   * @example
   * df.withColumn("year", F.year("day"));
   */
  withColumn(name: string, column: Column): DataFrame {
    textOf("withColumn", name, "the column's name");
    return this.derive("withColumn", { kind: "withColumns", input: this.relation, columns: [[name, valueOf(column)]] });
  }

  /** `withColumn` for each property. */
  withColumns(columns: Record<string, Column>): DataFrame {
    return this.derive("withColumns", {
      kind: "withColumns",
      input: this.relation,
      columns: entriesOf("withColumns", columns, "{ one: lit(1) }").map(([name, column]) => [name, valueOf(column)]),
    });
  }

  /**
   * Renames a column. As in Spark, nothing happens if there is none of that name.
   * @example
   * df.withColumnRenamed("_c0", "id");
   */
  withColumnRenamed(existing: string, name: string): DataFrame {
    return this.withColumnsRenamed({ [textOf("withColumnRenamed", existing, "the old name")]: name });
  }

  /** `withColumnRenamed` for each property. */
  withColumnsRenamed(names: Record<string, string>): DataFrame {
    const pairs = entriesOf("withColumnsRenamed", names, '{ old: "new" }').map(([old, name]): [string, string] => [
      old,
      textOf(`Renaming ${old}`, name, "the new name"),
    ]);
    return this.derive("withColumnRenamed", { kind: "rename", input: this.relation, names: pairs });
  }

  /**
   * Leaves out columns. As in Spark, a name that no column has is passed over.
   * @example
   * joined.drop("note", users.col("id"));
   */
  drop(...columns: Columns): DataFrame {
    const dropped = columns
      .flat()
      .map((column) => (typeof column === "string" ? literal(STRING, column) : namedExpression(column)));
    return this.derive("drop", { kind: "drop", input: this.relation, columns: dropped });
  }

  /**
   * Its rows as objects, with new names for all the columns if given.
   * @example
   * pairs.toDF("word", "count");
   */
  toDF(...names: (string | readonly string[])[]): DataFrame {
    const input = this.relation;
    return this.derive(
      "toDF",
      names.length > 0
        ? { kind: "alias", input, name: null, columns: namesOf("toDF", names) }
        : { kind: "form", input, form: { kind: "row" } },
    );
  }

  /**
   * Groups the rows, for an aggregate.
   * @example
   * df.groupBy("shop").agg(F.sum("price").as("total"));
   */
  groupBy(...columns: Columns): RelationalGroupedDataset {
    return new RelationalGroupedDataset(this, { keys: columns.flat().map(keyExpression), sets: null });
  }

  /**
   * Like `groupBy`, with subtotals for each prefix of the columns, in which the others are null.
   * @example
   * df.rollup("country", "city").sum("sales");
   */
  rollup(...columns: Columns): RelationalGroupedDataset {
    const keys = columns.flat().map(keyExpression);
    return new RelationalGroupedDataset(this, { keys, sets: rollup(keys.map((_, i) => [i])) });
  }

  /** Like `rollup`, for every combination of the columns. */
  cube(...columns: Columns): RelationalGroupedDataset {
    const keys = columns.flat().map(keyExpression);
    return new RelationalGroupedDataset(this, { keys, sets: cube(keys.map((_, i) => [i])) });
  }

  /**
   * Aggregates all the rows into one.
   * @example
   * df.agg(F.min("price"), F.max("price"));
   */
  agg(...aggregates: Aggregates): DataFrame {
    return this.groupBy().agg(...aggregates);
  }

  /**
   * Turns columns into rows. Null for `values` takes all but the ids.
   * @example
   * df.unpivot(["shop"], ["jan", "feb"], "month", "sales");
   */
  unpivot(
    ids: readonly ColumnOrName[],
    values: readonly ColumnOrName[] | null,
    variableName: string,
    valueName: string,
  ): DataFrame {
    if (values === undefined) throw undefinedError("unpivot", "its values", "For all columns but the ids, give null.");
    return this.derive("unpivot", {
      kind: "unpivot",
      input: this.relation,
      ids: namedExpressions([ids]),
      values: values === null ? null : namedExpressions([values]),
      names: [textOf("unpivot", variableName, "variableName"), textOf("unpivot", valueName, "valueName")],
      keepsNulls: true,
    });
  }

  /**
   * Count, mean, standard deviation, least and greatest of its number and text columns, or of those named.
   * @example
   * df.describe("price").show();
   */
  describe(...columns: (string | readonly string[])[]): DataFrame {
    return (columns.length > 0 ? this.select(...columns) : this).summary(SUMMARY.filter((name) => !name.endsWith("%")));
  }

  /**
   * Like `describe`, with quartiles too, or with the statistics named.
   * @example
   * df.summary("count", "min", "99%").show();
   */
  summary(...statistics: (string | readonly string[])[]): DataFrame {
    return this.derive("summary", {
      kind: "summary",
      input: this.relation,
      statistics:
        statistics.length > 0 ? statistics.flat().map((name) => textOf("summary", name, "each statistic")) : SUMMARY,
    });
  }

  /**
   * Drops, fills or replaces missing values.
   * @example
   * df.na.fill({ price: 0, shop: "unknown" });
   */
  get na(): DataFrameNaFunctions {
    return new DataFrameNaFunctions(this);
  }
}
