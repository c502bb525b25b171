// Calling the kernel. panel/view.py is the other end, and says what the messages hold.

import { standAt } from "./controls.js";

const ASK_AGAIN_AFTER = 250; // milliseconds

export class Connection {
  #model;
  #controls;
  #unanswered = new Map(); // what to do with each reply, by the id of its question

  /** `failed` is given the error of a call that waits for no reply. */
  constructor(model, controls, listen, failed) {
    this.#model = model;
    this.#controls = controls;
    listen(model, "msg:custom", (message, buffers) => {
      if (message.roll_call) this.tell("shown");
      if (message.error && !message.id) failed(message.error);
      this.#unanswered.get(message.id)?.(message, buffers);
      this.#unanswered.delete(message.id);
    });
  }

  /** Calls one of the kernel's handlers. Returns whether there was a kernel to send to. */
  tell(call, ...values) {
    return this.#send({ call, arguments: values });
  }

  /** The same, and resolves to what the handler returns. It never does if the kernel has gone. */
  ask(call, ...values) {
    const id = Math.random().toString(36).slice(2);
    return new Promise((resolve, reject) => {
      this.#unanswered.set(id, ({ result, error }, buffers) => {
        if (error) reject(new Error(error));
        else if (buffers?.length) resolve({ ...JSON.parse(result), file: buffers[0] });
        else resolve(JSON.parse(result));
      });
      if (!this.#send({ id, call, arguments: values })) reject(new Error("There is no kernel."));
    });
  }

  /**
   * Asks until the kernel has an answer that belongs to the controls as they now stand.
   * Resolves to null if the signal aborts first.
   */
  async askUntilCurrent(call, signal) {
    while (!signal.aborted) {
      const answer = await this.ask(call);
      if (answer && !signal.aborted && standAt(this.#controls, answer.positions)) return answer;
      await new Promise((resolve) => setTimeout(resolve, ASK_AGAIN_AFTER));
    }
    return null;
  }

  #send(message) {
    try {
      this.#model.send(message);
      return true;
    } catch {
      return false;
    }
  }
}
