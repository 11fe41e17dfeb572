// Building the page. A user's text enters only as a text node, so it is never read as markup.

const SVG_TAGS = new Set(["svg", "g", "line", "rect", "path", "circle", "text", "title"]);

/** An element, from "tag.class", its attributes and `onevent` listeners, and its children. */
export function el(selector, attributes = {}, ...children) {
  const [tag, ...classes] = selector.split(".");
  const node = SVG_TAGS.has(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  node.classList.add(...classes);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) node.setAttribute(name, value === true ? "" : value);
  }
  return fill(node, ...children);
}

/** Replaces the children. Lists are flattened, and false, null and "" are left out. */
export function fill(node, ...children) {
  node.replaceChildren(...children.flat(2).filter((child) => child || child === 0));
  return node;
}

const drawnFrom = new WeakMap();

/** Whether `inputs` differ from the last time. Redrawing only then keeps focus and marked text. */
export function changed(node, ...inputs) {
  const key = JSON.stringify(inputs);
  return key !== drawnFrom.get(node) && Boolean(drawnFrom.set(node, key));
}

export function card(id, title, tools, ...body) {
  const head = el("div.head", {}, el("h2", {}, title), el("div.tools", {}, tools));
  return el("section.card", { id }, head, body);
}

export function save(blob, name) {
  const link = el("a", { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

export function colour(name) {
  return getComputedStyle(document.body).getPropertyValue(`--${name}`).trim();
}
