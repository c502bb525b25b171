// Noticing that the kernel is silent or gone, and saying what to do.

import { setText } from "./dom.js";

const PATIENCE = 5; // seconds that the kernel may take to answer
const STUCK_AFTER = 30; // seconds without progress
const REPEAT_EVERY = 10; // seconds, for a question that has no answer yet
const WAITING = ".drt-stale, .drt-pending, .drt-gone, :has(.drt-behind, .drt-waiting)";

/** While anything is out of date and nothing arrives, asks the kernel each second for its state. */
export function watchKernel(view) {
  const { model, root, listen, signal, kernel } = view;
  const then = `Then ${view.setup.how_to_start}.`;
  let unanswered = 0; // seconds since the question that is still open
  let unchanged = 0; // seconds for which the panel has waited, and nothing has come
  let gone = false;
  let trouble = ""; // what the kernel gives as the reason

  function silence() {
    if (gone || !model.comm_live) {
      return `The kernel has restarted or stopped. For live sliders, ${view.setup.how_to_start}.`;
    }
    if (unanswered <= PATIENCE) return "";
    return `The kernel does not answer. If it is running another cell, wait. Otherwise restart it. ${then}`;
  }
  function show() {
    const excused = root.matches(".drt-failed, .drt-compiling");
    const stuck = `The plot has made no progress for half a minute. If that goes on, restart the kernel. ${then}`;
    const isStuck = unchanged > STUCK_AFTER && !excused;
    setText(view.status.kernelLine, silence() || trouble || (isStuck ? stuck : ""));
    root.classList.toggle("drt-gone", Boolean(silence()));
  }
  async function ask() {
    try {
      trouble = await kernel.ask("resend");
      unanswered = 0;
      gone = false;
    } catch {
      gone = true;
    }
    show();
  }
  function tick() {
    const waiting = root.matches(WAITING) || model.get("activity").text;
    unchanged = waiting && root.clientWidth && !model.get("paused") ? unchanged + 1 : 0;
    if (unchanged > 1) {
      if (unanswered % REPEAT_EVERY === 0) ask();
      unanswered += 1;
    }
    show();
  }

  listen(model, "change", () => {
    unanswered = 0;
    unchanged = 0;
    show();
  });
  listen(model, "comm_live_update", show);
  const timer = setInterval(tick, 1000);
  signal.addEventListener("abort", () => clearInterval(timer));
}
