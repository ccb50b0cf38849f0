// Small helpers for the page. Text from the server is only ever set as text.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

export function shape(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

export function saveAs(blob, name) {
  const href = URL.createObjectURL(blob);
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

export const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

export function say(id, text) {
  byId(id).textContent = text;
  byId(id).hidden = !text;
}

export const exponent = (value) => (value === 0 ? "0" : value.toExponential(1));

export function short(value, digits = 3) {
  const size = Math.abs(value);
  return size !== 0 && (size < 1e-3 || size >= 1e5) ? exponent(value) : String(Number(value.toPrecision(digits)));
}

// With enough digits to tell apart values that differ by `step`.
export function within(value, step, least = 2) {
  const digits = Math.max(least, Math.min(12, Math.floor(Math.log10(Math.abs(value))) - Math.floor(Math.log10(step)) + 1 || 0));
  const rounded = Number(value.toPrecision(digits)), size = Math.abs(rounded);
  return size !== 0 && (size < 1e-3 || size >= 1e6) ? rounded.toExponential() : String(rounded);
}
