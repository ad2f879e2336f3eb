/** Saves datasets to Elasticsearch, and reads indices as RDDs. */
import { definePlugin } from "sparkts/plugin";
import { esRDD } from "./read.js";
import { saveToEs } from "./save.js";

export type { EsOptions } from "./options.js";
export { esRDD, type EsReadOptions } from "./read.js";
export type { EsSaveResult, Rejection } from "./result.js";
export { saveToEs, type EsSaveOptions } from "./save.js";

export default definePlugin({ name: "elasticsearch", globals: { saveToEs, esRDD } });
