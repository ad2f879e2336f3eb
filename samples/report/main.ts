// Plays and fans of each video: `sparkts-shell samples/report/main.ts [FIRST LAST [OUTPUT]]`. The logs are synthetic.
import { videoJob } from "./job.js";

const [first = "2024-03-01", last = "2024-03-02", output] = args;
videoJob("samples/report/logs", first, last, output).run(sc).show();
