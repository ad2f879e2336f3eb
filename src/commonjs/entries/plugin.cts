import load = require("../load.cjs");

export = load("plugin");
