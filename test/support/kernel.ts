import { stripVTControlCharacters } from "node:util";
import { KernelClient } from "../../dist/kernel/client.js";

/** A real kernel process, spoken to as the terminal does. */
export class Kernel {
  /** The warnings and advice that the last cell got. */
  remarks = [];
  #number = 0;
  #text = "";
  #listeners = new Set();

  constructor({ plugins = [], ...preferences } = {}) {
    const options = {
      conf: { "spark.master": "local[2]" },
      args: [],
      window: { columns: 200, rows: 50 },
      interactive: true,
      preferences: { maxRows: 100, typecheck: "warn", advice: true, panel: true, ...preferences },
      plugins,
    };
    this.client = new KernelClient(options, (event) => {
      if (event.type === "output") this.#text += event.text;
      if (event.type === "result" || event.type === "error") this.#text += `${event.text}\n`;
      if (event.type === "warning" || event.type === "advice") this.remarks.push(event.text);
      this.#listeners.forEach((listener) => listener(event));
    });
  }

  get lastCell() {
    return this.#number;
  }

  next(type) {
    return new Promise((resolve) => {
      const listener = (event) => event.type === type && this.#listeners.delete(listener) && resolve(event);
      this.#listeners.add(listener);
    });
  }

  /** Runs cells in turn, and gives what the last one printed. */
  async run(...cells) {
    for (const code of cells) {
      [this.#text, this.remarks] = ["", []];
      this.client.send({ type: "execute", number: ++this.#number, code, file: null });
      this.status = (await this.next("done")).status;
    }
    return stripVTControlCharacters(this.#text).trimEnd();
  }

  /** The last cell's value, by way of JSON. Every cell must succeed. */
  async value(...cells) {
    for (const cell of cells) {
      const printed = await this.run(cell);
      if (this.status !== "ok") throw new Error(printed);
    }
    return JSON.parse(await this.run("console.log(JSON.stringify(_))"));
  }

  /** What Tab offers at the `|` in some code: each candidate's text and detail. */
  async complete(marked) {
    this.client.send({ type: "complete", id: 1, code: marked.replace("|", ""), cursor: marked.indexOf("|") });
    const { from, candidates } = await this.next("completions");
    return {
      typed: marked.slice(from, marked.indexOf("|")),
      offered: candidates.map(({ text, detail }) => text + detail),
    };
  }

  async isComplete(code) {
    this.client.send({ type: "isComplete", code });
    return (await this.next("completeness")).complete;
  }

  stop() {
    this.client.send({ type: "shutdown" });
    return this.client.exited;
  }
}
