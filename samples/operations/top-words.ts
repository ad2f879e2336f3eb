// `sparkts-shell samples/operations/top-words.ts [N]`. In a program with no shell: topWords(5).runInNewContext().
import { topWords } from "./words.js";

topWords(Number(args[0] ?? 5)).run(sc);
