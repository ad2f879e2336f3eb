/** PostgreSQL, MySQL and MariaDB, behind `spark.read.jdbc` and `df.write.jdbc`. */
import { asCall, definePlugin, usePlugin, type DataSource } from "sparkts/plugin";
import { read } from "./read.js";
import { write } from "./write.js";

const jdbc: Required<DataSource> = {
  read: (spark, options) => asCall("read.jdbc", () => read(spark, options)),
  write: (data, options, mode) => asCall("write.jdbc", () => write(data, options, mode)),
};

const plugin = definePlugin({ name: "database", dataSources: { jdbc } });

usePlugin(plugin);

export default plugin;
