/** Installs everything ahead of the tests, which then need neither the time nor a lock for it. */
import * as tools from "./tools.js";

for (const name of ["postgres", "mariaDb", "openssl", "moto", "npm10", "elasticsearch", "hdfs", "windows"])
  tools[name]();
