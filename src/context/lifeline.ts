/** Tells a thread that is blocked, and so hears no events, whether another thread still lives. */
import { MessageChannel, receiveMessageOnPort, type MessagePort } from "node:worker_threads";
import { mainGlobal } from "../closure/realms.js";

export class Lifeline {
  /** For the other thread, which posts one message when it starts. Node closes it however that thread ends. */
  readonly farEnd: MessagePort;
  hasStarted = false;
  private nearEnd: MessagePort;

  constructor() {
    const { port1, port2 } = new MessageChannel();
    this.nearEnd = port1;
    this.farEnd = port2;
  }

  check(): "starting" | "running" | "ended" {
    // Reading is also what makes a port notice that its other end has closed.
    while (receiveMessageOnPort(this.nearEnd)) this.hasStarted = true;
    try {
      // A port has no property that says it is closed, but only an open one can be transferred.
      this.nearEnd = mainGlobal.structuredClone(this.nearEnd, { transfer: [this.nearEnd] });
    } catch {
      return "ended";
    }
    return this.hasStarted ? "running" : "starting";
  }

  close(): void {
    this.nearEnd.close();
  }
}
