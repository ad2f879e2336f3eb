/** `s3://`, `s3a://` and `s3n://` paths for the embedded engine. A cluster reads them by itself. */
import { definePlugin, usePlugin, type FileSystem } from "sparkts/plugin";
import { s3FileSystem } from "./file-system.js";

const NONE = new Map<string, string>();

const system: FileSystem = {
  configured: s3FileSystem,
  list: (prefix) => s3FileSystem(NONE).list(prefix),
  read: (url, range) => s3FileSystem(NONE).read(url, range),
};

const plugin = definePlugin({ name: "s3", fileSystems: { s3: system, s3a: system, s3n: system } });

usePlugin(plugin);

export default plugin;
