/** Relations that are a SELECT once the input's columns are known. */
import { alias, call, childrenOf, literal, type Expression } from "../../plan/sql/expressions.js";
import { isRowless, select, type Relation, type Select, type Unpivot } from "../../plan/sql/relations.js";
import { INT, isFloating, isNumeric, STRING, type DataType } from "../../plan/sql/types.js";
import { sqlError } from "../../values/errors.js";
import { commonType } from "../coercion.js";
import { Compiler } from "./compiler.js";
import type { Environment } from "./environment.js";
import { columnsNamed, refer, sameName } from "./names.js";
import type { Attribute, Query } from "./query.js";
import { analyzeSelect, unaliased } from "./select.js";

type Of<Kind> = Relation & { kind: Kind };

export const castTo = (input: Expression, type: DataType, orNull = false): Expression => ({
  kind: "cast",
  input,
  type,
  orNull,
});
export const selecting = (
  input: Query,
  environment: Environment,
  items: Expression[],
  more: Partial<Select> = {},
): Query => analyzeSelect({ ...select(null, items), ...more }, input, environment);

export function unusedColumns(compiler: Compiler, expressions: Expression[]): Expression[] {
  const used = new Set<Attribute | undefined>();
  const visit = (part: Expression): void =>
    part.kind === "column" ? void used.add(compiler.find(part)?.attribute) : childrenOf(part).forEach(visit);
  expressions.forEach(visit);
  return compiler.scope.tiers[0].filter((column) => !used.has(column)).map(refer);
}

export function analyzeUnpivot(unpivot: Unpivot, input: Query, environment: Environment): Query {
  const compiler = Compiler.over(input, environment);
  const values = unpivot.values ?? unusedColumns(compiler, unpivot.ids ?? []);
  if (values.length === 0) throw sqlError("UNPIVOT_REQUIRES_VALUE_COLUMNS", "unpivot needs a column that isn't an id.");
  const compiled = values.map((value) => compiler.compile(value));
  const type = commonType(
    compiled.map((value) => value.type),
    "unpivot",
    { readsStrings: false },
  );
  const cells = values.flatMap((value, i) => [
    literal(STRING, compiled[i].label ?? compiled[i].name),
    castTo(unaliased(value), type),
  ]);
  const rows: Expression = {
    kind: "alias",
    input: call("stack", literal(INT, values.length), ...cells),
    names: unpivot.names,
  };
  const all = selecting(input, environment, [...(unpivot.ids ?? unusedColumns(compiler, values)), rows]);
  return unpivot.keepsNulls
    ? all
    : { ...all, sql: `SELECT * FROM (${all.sql}) WHERE ${all.output.at(-1)!.sql} IS NOT NULL` };
}

export function analyzeWithColumns({ columns }: Of<"withColumns">, input: Query, environment: Environment): Query {
  const changed = (column: Attribute): Expression => {
    const [name, value] = columns.find(([other]) => sameName(column.name, other)) ?? [];
    return value ? alias(unaliased(value), name!) : refer(column);
  };
  const added = columns.filter(([name]) => !input.output.some((column) => sameName(column.name, name)));
  return selecting(input, environment, [
    ...input.output.map(changed),
    ...added.map(([name, value]) => alias(unaliased(value), name)),
  ]);
}

export function analyzeRename({ names }: Of<"rename">, input: Query, environment: Environment): Query {
  const renamed = (name: string): string =>
    names.reduce((current, [from, to]) => (sameName(current, from) ? to : current), name);
  return selecting(
    input,
    environment,
    input.output.map((column) =>
      renamed(column.name) === column.name ? refer(column) : alias(refer(column), renamed(column.name)),
    ),
  );
}

/** A string literal stands for every column of that name. As in Spark, a name that no column has is passed over. */
export function analyzeDrop({ columns }: Of<"drop">, input: Query, environment: Environment): Query {
  const compiler = Compiler.over(input, environment);
  const dropped = columns.flatMap((column) => {
    if (column.kind === "literal") return input.output.filter(({ name }) => sameName(name, column.value as string));
    const found = column.kind === "column" ? compiler.find(column) : null;
    return found?.rest.length === 0 ? found.attribute : [];
  });
  return selecting(input, environment, input.output.filter((column) => !dropped.includes(column)).map(refer));
}

export const chosenColumns = (names: string[] | null, { output }: Query): Attribute[] =>
  names ? names.flatMap((name) => columnsNamed(name, output)) : output;

export const isMissing = (column: Attribute): Expression =>
  isFloating(column.type)
    ? call("or", call("isnull", refer(column)), call("isnan", refer(column)))
    : call("isnull", refer(column));

export function analyzeReplace(
  { columns, pairs, converts, input: source }: Of<"replace">,
  input: Query,
  environment: Environment,
): Query {
  const compiler = Compiler.over(input, environment);
  const chosen = chosenColumns(columns, input);
  // With no rows to fill, a VOID column had better stay one, which suits any use.
  if (isRowless(source)) return selecting(input, environment, input.output.map(refer));
  const unknown = chosen.filter((column) => !input.output.includes(column));
  const items = [...input.output, ...unknown].map((column) => {
    const suits = ([from, to]: (typeof pairs)[number]): boolean => {
      const { type } = compiler.compile(from ?? to);
      return (
        converts ||
        type.kind === column.type.kind ||
        (isNumeric(type) && isNumeric(column.type)) ||
        (column.type.kind === "void" && !from)
      );
    };
    const branches = pairs
      .filter(suits)
      .map(([from, to]): [Expression, Expression] => [
        from ? call("=", refer(column), from) : isMissing(column),
        column.type.kind === "void" ? to : castTo(to, column.type),
      ]);
    return chosen.includes(column) && branches.length > 0
      ? alias({ kind: "case", branches, otherwise: refer(column) }, column.name)
      : refer(column);
  });
  return selecting(input, environment, items);
}
