/** PostgreSQL, MySQL and MariaDB, behind `spark.read.jdbc` and `df.write.jdbc`. */
import { definePlugin, usePlugin } from "sparkts/plugin";
import { read } from "./read.js";
import { write } from "./write.js";

const plugin = definePlugin({ name: "database", dataSources: { jdbc: { read, write } } });

usePlugin(plugin);

export default plugin;
