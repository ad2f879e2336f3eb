/** The command line. */
export class UsageError extends Error {}

export interface Arguments {
  action: "run" | "help" | "version" | "samples";
  /** A script to run; "-" is standard input. */
  file: string | null;
  code: string[];
  preload: string[];
  check: boolean;
  args: string[];

  conf: Record<string, string>;
  /** A settings file to read in place of the usual ones, or false for none. */
  rc: string | false | null;
}

export const HELP = `Usage: sparkts-shell [options]                 start the shell
       sparkts-shell [options] FILE.ts [args]  run a script
       sparkts-shell [options] -e CODE [args]  run code, and print its last value
       … | sparkts-shell [options]             run the code on standard input

Options:
  -e, --eval CODE     run CODE and exit
  -i FILE             run FILE first, then stay in the shell
  --check             check types first, and run no code that has a type error
  --master URL        local[N] for N executors; the default, local[*], has one for each core.
                      sc://HOST:PORT runs on a Spark Connect server, as SPARK_REMOTE does
  --conf KEY=VALUE    a setting, such as spark.executor.memory=2g; may be repeated
  --rc FILE           read settings from FILE, and from no .replrc
  --no-rc             read no .replrc
  --samples           copy the samples into ./samples, overwriting nothing
  -h, --help          show this
  -v, --version       show the version

The exit status is 1 after an error, and 2 for bad usage.`;

/** Options end at the script's name, or at `--`; the rest is the program's `args`. */
export function parseArguments(argv: string[]): Arguments {
  const parsed: Arguments = {
    action: "run",
    file: null,
    code: [],
    preload: [],
    check: false,
    args: [],
    conf: {},
    rc: null,
  };
  const rest = [...argv];
  let master: string | undefined;
  while (rest.length > 0 && /^-./.test(rest[0]) && rest[0] !== "--") {
    const [, flag, attached] = /^(--[^=]+|.*)(?:=(.*))?$/s.exec(rest.shift()!)!;
    const value = (): string => {
      const given = (attached as string | undefined) ?? rest.shift();
      if (given === undefined) throw new UsageError(`${flag} needs a value`);
      return given;
    };
    if (flag === "-e" || flag === "--eval") parsed.code.push(value());
    else if (flag === "-i") parsed.preload.push(value());
    else if (flag === "--check") parsed.check = true;
    else if (flag === "--master") master = value();
    else if (flag === "--rc") parsed.rc = value();
    else if (flag === "--no-rc") parsed.rc = false;
    else if (flag === "--samples") parsed.action = "samples";
    else if (flag === "-h" || flag === "--help") parsed.action = "help";
    else if (flag === "-v" || flag === "--version") parsed.action = "version";
    else if (flag === "--conf") {
      const setting = /^([^=]+)=(.*)$/s.exec(value());
      if (!setting) throw new UsageError("--conf needs KEY=VALUE, as in --conf spark.executor.memory=2g");
      parsed.conf[setting[1]] = setting[2];
    } else throw new UsageError(`unknown option ${flag}`);
  }
  if (master !== undefined) parsed.conf["spark.master"] = master;
  if (parsed.code.length === 0 && rest[0] !== "--") parsed.file = rest.shift() ?? null;
  parsed.args = rest[0] === "--" ? rest.slice(1) : rest;
  return parsed;
}
