/** Notebooks with their output: Markdown, and Jupyter's nbformat 4. */
export interface CellOutput {
  kind: "stdout" | "stderr" | "result";
  text: string;
}

export interface SavedCell {
  number: number;
  code: string;
  outputs: CellOutput[];
}

function fenced(language: string, text: string): string {
  const fence = "`".repeat((text.match(/`+/g) ?? []).reduce((most, run) => Math.max(most, run.length + 1), 3));
  return `${fence}${language}\n${text.replace(/\n$/, "")}\n${fence}\n`;
}

export function asMarkdown(cells: SavedCell[]): string {
  const blocks = cells.flatMap(({ code, outputs }) => {
    const printed = outputs.map(({ text }) => text).join("");
    return [fenced("ts", code), ...(printed === "" ? [] : [fenced("text", printed)])];
  });
  return blocks.join("\n");
}

const linesOf = (text: string): string[] => text.match(/[^\n]*\n|[^\n]+/g) ?? [];

export function asJupyter(cells: SavedCell[]): string {
  const notebook = {
    nbformat: 4,
    nbformat_minor: 5,
    metadata: { language_info: { name: "typescript", file_extension: ".ts", mimetype: "text/x.typescript" } },
    cells: cells.map(({ number, code, outputs }, i) => ({
      ...{ id: `cell-${i + 1}`, cell_type: "code", execution_count: number, metadata: {}, source: linesOf(code) },
      outputs: outputs.map(({ kind, text }) =>
        kind === "result"
          ? {
              output_type: "execute_result",
              execution_count: number,
              metadata: {},
              data: { "text/plain": linesOf(text.replace(/\n$/, "")) },
            }
          : { output_type: "stream", name: kind, text: linesOf(text) },
      ),
    })),
  };
  return `${JSON.stringify(notebook, null, 1)}\n`;
}
