/** The samples that need no server, each with its arguments. */
export const SAMPLES = [
  ["image-log.ts"],
  ["image-log-sql.ts"],
  ["word-count.ts"],
  ["rule-applier.ts"],
  ["operations/top-words.ts", "3"],
  ["report/main.ts", "2024-03-01", "2024-03-02", "OUTPUT"],
  ["streaming.ts"],
];

export const withOutput = (args, folder) => args.map((word) => (word === "OUTPUT" ? folder : word));
