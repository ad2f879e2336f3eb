import { SparkError } from "../../plan/errors.js";
import { didYouMean, nearest } from "../../plan/nearest.js";
import type { Preferences } from "../protocol.js";
import { list, type Command } from "./command.js";

interface Setting {
  key: keyof Preferences;
  allowed: string;
  /** Undefined for text that isn't allowed. */
  parse(text: string): unknown;
}

const flag = (key: keyof Preferences): Setting => ({
  key,
  allowed: "on or off",
  parse: (text) => (/^(on|true)$/.test(text) ? true : /^(off|false)$/.test(text) ? false : undefined),
});

const SETTINGS: Record<string, Setting> = {
  typecheck: { key: "typecheck", allowed: "error, warn or off", parse: (text) => /^(error|warn|off)$/.exec(text)?.[0] },
  advice: flag("advice"),
  panel: flag("panel"),
  "table.maxRows": {
    key: "maxRows",
    allowed: "a whole number, 1 or more",
    parse: (text) => (/^[1-9]\d*$/.test(text) ? Number(text) : undefined),
  },
};

export const set: Command = {
  usage: "[KEY VALUE]",
  summary: "list the settings, or change one, as in :set typecheck off",
  takes: Object.keys(SETTINGS),
  isReplayed: true,
  run(argument, { bench: { preferences, output, spark } }) {
    const [, name, text] = /^([^\s=]*)\s*=?\s*(.*)$/s.exec(argument)!;
    const shown = (value: unknown): string => (typeof value === "boolean" ? (value ? "on" : "off") : String(value));
    if (name === "")
      return list(
        ["setting", "value", "may be"],
        Object.entries(SETTINGS).map(([label, { key, allowed }]) => [label, shown(preferences[key]), allowed]),
      );
    if (name.startsWith("spark.sql.") && name !== "spark.sql.autoBroadcastJoinThreshold") {
      if (text !== "") spark.conf.set(name, text);
      return `${name} is ${spark.conf.get(name)}`;
    }
    if (/^spark(ts)?\./.test(name))
      throw new SparkError(`${name} is fixed when the shell starts. Give it with --conf, or in .replrc.`);
    if (!Object.hasOwn(SETTINGS, name))
      throw new SparkError(
        `There is no setting ${name}.${didYouMean(nearest(name, Object.keys(SETTINGS), 1))} :set lists them.`,
      );
    const setting = SETTINGS[name];
    const value = text === "" ? preferences[setting.key] : setting.parse(text);
    if (value === undefined) throw new SparkError(`${name} must be ${setting.allowed}, not ${text}.`);
    output.send({ type: "preferences", preferences: Object.assign(preferences, { [setting.key]: value }) });
    return `${name} is ${shown(value)}`;
  },
};
