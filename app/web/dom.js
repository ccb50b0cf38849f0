// Small helpers for the page. Text from the server is only ever set as text.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

export function say(id, text) {
  byId(id).textContent = text;
  byId(id).hidden = !text;
}

export const exponent = (value) => (value === 0 ? "0" : value.toExponential(1));

export function short(value, digits = 3) {
  const size = Math.abs(value);
  return size !== 0 && (size < 1e-3 || size >= 1e5) ? exponent(value) : String(Number(value.toPrecision(digits)));
}
