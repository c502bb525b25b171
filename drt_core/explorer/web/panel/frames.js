// Painting what the kernel publishes.

import { onResize } from "./dom.js";
import { onThemeChange, themed } from "./theme.js";

/**
 * Calls `paint` with the frame in this trait of the view's model, whenever that, the theme or the
 * size of one of the `boxes` changes. Returns a function that has it painted again.
 */
export function followFrames(view, trait, boxes, paint) {
  let queue = Promise.resolve();
  let waiting = false;

  // Each paint takes the newest frame, so a backlog costs only one.
  async function paintNewest() {
    waiting = false;
    const frame = themed(JSON.parse(view.model.get(trait)));
    if (frame && !view.signal.aborted && view.root.clientWidth) await paint(frame);
  }
  function repaint() {
    if (waiting) return;
    waiting = true;
    setTimeout(() => {
      queue = queue.then(paintNewest).catch(view.status.showPaintError);
    });
  }

  view.listen(view.model, `change:${trait}`, repaint);
  onThemeChange(repaint, view.signal);
  for (const box of boxes) onResize(box, repaint, view.signal);
  return repaint;
}
