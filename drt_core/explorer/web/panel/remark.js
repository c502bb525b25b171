// A short remark under a control, as when a typed number had to be changed.

import { add } from "./dom.js";

const SHOWN_FOR = 6000; // milliseconds

/** Shows the remark under the element. Without a remark, it only removes the last one. */
export function showRemark(element, remark) {
  const panel = element.closest(".drt-panel");
  panel.querySelector(".drt-remark")?.remove();
  if (!remark) return;
  const bubble = add(panel, "div", "drt-remark", { textContent: remark, role: "alert" });
  const outer = panel.getBoundingClientRect();
  const inner = element.getBoundingClientRect();
  const rightmost = outer.width - bubble.offsetWidth - 8;
  bubble.style.left = `${Math.max(Math.min(inner.left - outer.left, rightmost), 0)}px`;
  bubble.style.top = `${inner.bottom - outer.top + 2}px`;
  setTimeout(() => bubble.remove(), SHOWN_FOR);
}
