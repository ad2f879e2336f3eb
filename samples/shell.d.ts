// Tells an editor about the variables that sparkts-shell provides.
declare const sc: import("sparkts").SparkContext;
declare const spark: import("sparkts").SparkSession;
declare const sqlContext: import("sparkts").SparkSession;
declare const sql: import("sparkts").SparkSession["sql"];
declare const col: typeof import("sparkts").col;
declare const lit: typeof import("sparkts").lit;
declare const F: typeof import("sparkts").F;
declare const parseCsvLine: typeof import("sparkts").parseCsvLine;
declare const args: string[];
declare const read: typeof import("sparkts").read;
declare const plot: typeof import("sparkts/plugins/plot").plot;
declare const SparkOperation: typeof import("sparkts").SparkOperation;
declare const StreamingContext: typeof import("sparkts").StreamingContext;
declare const saveToEs: typeof import("sparkts/plugins/elasticsearch").saveToEs;
declare const esRDD: typeof import("sparkts/plugins/elasticsearch").esRDD;
declare const emr: typeof import("sparkts/plugins/emr").emr;
