/** A row of a DataFrame: a property for each column. Its types are only known when the query runs. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any
export type Row = Record<string, any>;

export type JoinTypeName =
  | ("inner" | "cross" | "outer" | "full" | "fullouter" | "full_outer")
  | ("left" | "leftouter" | "left_outer" | "right" | "rightouter" | "right_outer")
  | ("semi" | "leftsemi" | "left_semi" | "anti" | "leftanti" | "left_anti");

export type SaveModeName = "error" | "errorifexists" | "append" | "overwrite" | "ignore";
export type OptionValue = string | number | boolean;
