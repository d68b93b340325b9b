// Small helpers for the document.
export const byId = (id) => document.getElementById(id);
export const all = (selector, root = document) => [...root.querySelectorAll(selector)];
export const setProps = (id, props) => window.dash_clientside.set_props(id, props);

const SVG = "http://www.w3.org/2000/svg";
const SVG_TAGS = ["svg", "line", "circle"];

/** Builds [tag, attributes, ...children]. Strings only ever become text. */
export function build(node) {
  if (!Array.isArray(node)) return document.createTextNode(node);
  const [tag, attributes, ...children] = node;
  const element = SVG_TAGS.includes(tag) ? document.createElementNS(SVG, tag) : document.createElement(tag);
  setAttributes(element, attributes);
  element.append(...children.map(build));
  return element;
}

export function setAttributes(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value === null) element?.removeAttribute(name);
    else if (element?.getAttribute(name) !== String(value)) element?.setAttribute(name, value);
  }
}

const shown = new WeakMap();

/** Replaces an element's content if it differs, and keeps the focus on a control of the same id. */
export function fill(id, nodes) {
  const element = byId(id);
  const signature = JSON.stringify(nodes);
  if (!element || shown.get(element) === signature) return;
  shown.set(element, signature);
  const focused = element.contains(document.activeElement) && document.activeElement.id;
  element.replaceChildren(...nodes.filter((node) => node !== "").map(build));
  if (focused) byId(focused)?.focus();
}

export function whenPresent(selector) {
  return new Promise((resolve) => {
    const look = () => {
      const element = document.querySelector(selector);
      if (!element) return;
      observer.disconnect();
      resolve(element);
    };
    const observer = new MutationObserver(look);
    observer.observe(document.body, { childList: true, subtree: true });
    look();
  });
}

let toastTimer;

/** A passing message. An open dialog covers the page, so it goes there. */
export function toast(text) {
  const target = document.querySelector("dialog[open] .dialog-status") ?? byId("toast");
  for (const other of all("#toast, .dialog-status")) other.textContent = "";
  target.textContent = text;
  target.scrollIntoView({ block: "nearest" });
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (target.textContent = ""), 2500 + 40 * text.length);
}
