/** Runs a plan on the server. A stream that ends early or breaks is taken up after the last response that arrived. */
import { randomUUID } from "node:crypto";
import type { ServiceError } from "@grpc/grpc-js";
import { SparkError } from "../../../plan/errors.js";
import type { Message } from "../plans.js";
import type { InSession, SparkClient } from "./client.js";
import { askedDelayOf, isTransient } from "./problems.js";
import { Retries } from "./retries.js";

export interface SparkStage {
  stageId?: string;
  numTasks?: string;
  numCompletedTasks?: string;
  inputBytesRead?: string;
  done?: boolean;
}

export interface Response extends InSession {
  responseId?: string;
  arrowBatch?: { rowCount?: string; data: Uint8Array };
  executionProgress?: { stages?: SparkStage[]; numInflightTasks?: string };
  sqlCommandResult?: { relation: Message };
  checkpointCommandResult?: { relation: { relationId: string } };
  resultComplete?: object;
}

/** The server holds responses until they are released. */
const RELEASE_BYTES = 4 * 1024 * 1024;
/** The server ends each stream after two minutes, so a longer silence means that this one is stuck. */
const SILENCE_MS = 150_000;

export async function execute(
  client: SparkClient,
  plan: Message,
  signal: AbortSignal,
  receive: (response: Response) => void,
): Promise<void> {
  const operationId = randomUUID();
  const release = (what: object): Promise<unknown> =>
    client.call("ReleaseExecute", { operationId, ...what }).catch(() => {});
  let lastResponseId: string | undefined;
  let [isStarted, isComplete, unreleased] = [false, false, 0];
  const retries = new Retries(client.settings.patience);
  const onAlive = (): void => retries.reset();
  const follow = async (): Promise<void> => {
    const stream = isStarted
      ? client.stream<Response>("ReattachExecute", { operationId, lastResponseId }, onAlive)
      : client.stream<Response>(
          "ExecutePlan",
          {
            operationId,
            plan,
            requestOptions: [{ reattachOptions: { reattachable: true } }],
          },
          onAlive,
        );
    isStarted = true;
    const hangUp = (): void => stream.cancel();
    const silence = setTimeout(hangUp, SILENCE_MS);
    signal.addEventListener("abort", hangUp);
    stream.on("error", () => {});
    try {
      for await (const response of stream as AsyncIterable<Response>) {
        silence.refresh();
        retries.reset();
        client.saw(response);
        signal.throwIfAborted();
        receive(response);
        lastResponseId = response.responseId;
        isComplete ||= response.resultComplete !== undefined;
        if ((unreleased += response.arrowBatch?.data.length ?? 0) < RELEASE_BYTES) continue;
        unreleased = 0;
        void release({ releaseUntil: { responseId: lastResponseId } });
      }
    } finally {
      clearTimeout(silence);
      signal.removeEventListener("abort", hangUp);
      hangUp();
    }
  };
  try {
    while (!isComplete) {
      signal.throwIfAborted();
      await follow().catch(async (error: ServiceError) => {
        signal.throwIfAborted();
        if (error instanceof SparkError || typeof error.code !== "number") throw error;
        if (isComplete) return;
        // The request itself never arrived.
        if (!lastResponseId && error.details.includes("INVALID_HANDLE.OPERATION_NOT_FOUND"))
          return void (isStarted = false);
        const mayReturn = isTransient(error) || error.details.includes("INVALID_CURSOR.DISCONNECTED");
        if (!mayReturn || !(await retries.wait(askedDelayOf(error), signal))) throw await client.explain(error);
      });
    }
  } finally {
    if (isStarted && !isComplete)
      void client
        .call("Interrupt", { interruptType: "INTERRUPT_TYPE_OPERATION_ID", operationId })
        .catch(() => {})
        .then(() => release({ releaseAll: {} }));
    else if (isStarted) void release({ releaseAll: {} });
  }
}
