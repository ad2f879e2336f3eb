import load = require("../../load.cjs");

export = load("plugins/emr");
