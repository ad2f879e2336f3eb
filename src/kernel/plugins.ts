/** Loads the shell's plugins. One that is broken is reported, and left out. */
import { shippedPlugins } from "../context/shipped-plugins.js";
import { visibleLines } from "../display/escape.js";
import { SparkError } from "../plan/errors.js";
import { definePlugin, usePlugin, type Plugin, type Renderer } from "../plugin.js";
import type { Commands } from "./commands/commands.js";
import { describeError } from "./presentation.js";
import type { PluginSource } from "./protocol.js";
import type { Workbench } from "./workbench.js";

const MAX_LOAD_MS = 10_000;

async function load({ modules }: Workbench, { specifier, from }: PluginSource): Promise<Plugin> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<never>((_, reject) => {
    timer = setTimeout(
      () => reject(new SparkError(`It was still loading after ${MAX_LOAD_MS / 1000} s.`)),
      MAX_LOAD_MS,
    );
  });
  try {
    return definePlugin((await Promise.race([modules.import(specifier, from), late])).default as Plugin);
  } finally {
    clearTimeout(timer);
  }
}

function install(bench: Workbench, commands: Commands, plugin: Plugin, { specifier, from }: PluginSource): void {
  const { name: title, globals = {}, commands: added = {}, renderers = [] } = plugin;
  const taken = Object.keys(added).find(
    (name) => commands.all.some(([other]) => other === name) || !/^[a-z][\w-]*$/i.test(name),
  );
  if (taken !== undefined) throw new SparkError(`The command :${taken} exists already, or its name isn't one word.`);
  usePlugin(plugin);
  for (const [name, value] of Object.entries(globals)) {
    const typed = `(await import(${JSON.stringify(specifier)})).default.globals![${JSON.stringify(name)}]`;
    bench.provide(name, value, typed, from);
  }
  for (const [name, command] of Object.entries(added))
    commands.add(name, {
      ...command,
      takes: "code",
      isReplayed: true,
      run: (argument, run) =>
        command.run(argument, { spark: bench.spark, evaluate: async (code) => (await run.value(code)).value }),
    });
  const guarded =
    (renderer: Renderer): Renderer =>
    (value, look) => {
      try {
        return renderer(value, look);
      } catch (error) {
        bench.output.say(
          "warning",
          `A renderer of the plugin ${visibleLines(title)} failed. ${describeError(error, null)}`,
        );
        return undefined;
      }
    };
  bench.renderers.unshift(...renderers.map(guarded));
}

export async function loadPlugins(bench: Workbench, commands: Commands, sources: PluginSource[]): Promise<void> {
  shippedPlugins.loadsOnDemand = false;
  for (const source of sources) {
    try {
      install(bench, commands, await load(bench, source), source);
    } catch (error) {
      bench.output.say(
        "warning",
        `The plugin ${visibleLines(source.specifier)} was left out. ${describeError(error, null)}`,
      );
    }
  }
}
