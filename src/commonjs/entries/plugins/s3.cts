import load = require("../../load.cjs");

export = load("plugins/s3");
