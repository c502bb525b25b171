// Short ways to build a page.

/** Appends a new HTML element with these properties, and returns it. */
export function add(parent, tag, className = "", properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), { className }, properties));
}

export function addDiv(parent, className, textContent = "") {
  return add(parent, "div", className, { textContent });
}

export function addButton(parent, textContent, title, onclick) {
  return add(parent, "button", "drt-button", { textContent, title, onclick });
}

/** Appends a new SVG element with these attributes, and returns it. */
export function addShape(parent, tag, attributes = {}) {
  const shape = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) shape.setAttribute(name, value);
  return parent.appendChild(shape);
}

/** Setting even the same text again would make the browser lay the page out anew. */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** Calls back whenever an element changes its size, until the signal aborts. */
export function onResize(element, resized, signal) {
  const observer = new ResizeObserver(resized);
  observer.observe(element);
  signal.addEventListener("abort", () => observer.disconnect());
}
