// Builds the page from nodes. A string is always text, never markup.

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else setAttribute(node, name, value);
  }
  node.append(...nodes(children));
  return node;
}

const nodes = (children) => [children].flat(Infinity).filter((child) => child || child === 0);

export const h = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export function setAttribute(node, name, value) {
  if (value === false || value == null) node.removeAttribute(name);
  else node.setAttribute(name, value === true && !name.startsWith("aria-") ? "" : value);
}

export function setText(node, text) {
  const words = String(text ?? "");
  if (node.textContent !== words) node.textContent = words;
}

export const setChildren = (node, ...children) => node.replaceChildren(...nodes(children));

const drawn = new WeakMap();

// Rebuilds a node only when its data has changed, so that focus and screen readers are left in peace.
export function redraw(node, data, build) {
  const key = JSON.stringify(data) ?? "";
  if (drawn.get(node) === key) return;
  drawn.set(node, key);
  setChildren(node, build(data));
}

export function stylesheet(path) {
  document.head.append(h("link", { rel: "stylesheet", href: path }));
}

export function words(name) {
  const spaced = String(name ?? "").replaceAll("_", " ");
  return spaced.charAt(0).toUpperCase() + spaced.slice(1);
}

export function minutes(seconds) {
  const whole = Math.max(0, Math.round(seconds));
  return `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`;
}

export const percent = (share) => `${Math.round(100 * share)}%`;

export const figure = (number) => String(Number(Number(number).toPrecision(4)));
