// Every peer connects to the benchmark, and answers each line `JOB\tINPUT` with the line `SECONDS\tANSWER`.
import { connect } from "node:net";
import { createInterface } from "node:readline";

export async function serve(jobs) {
  const socket = connect(Number(process.env.BENCH_PORT), "127.0.0.1");
  for await (const line of createInterface({ input: socket })) {
    const [job, input] = line.split("\t");
    const start = performance.now();
    const answer = await jobs[job](input);
    socket.write(`${(performance.now() - start) / 1000}\t${[answer].flat(2).join(" ")}\n`);
  }
  process.exit(0);
}
