// How far to trust an answer: its quantities with their error bars, the grid's error, and then the model's.

import { element, exponent, short, within } from "./dom.js";

const HEADS = { velocity: "Velocity", pressure: "Pressure", temperature: "T" };
const MOST_DECIMALS = 6;
const STABILITY = new Map([[true, "Stable: small disturbances die out."], [false, "Unstable: small disturbances grow, so a real flow would not stay like this."], [null, "Its stability is not known."]]);

export const percent = (share) => (share < 1e-5 ? exponent(share) : `${short(100 * share, 2)}%`);

function table(heads, rows) {
  const head = element("tr", {}, ...heads.map((text) => element("th", { scope: "col" }, text)));
  return element("table", {}, element("thead", {}, head), element("tbody", {}, ...rows));
}

const row = (name, title, cells) => element("tr", {}, element("th", { scope: "row", title }, name), ...cells);

// The value and its error bar end at one decimal place, that of the bar's second digit.
function quantityRow({ name, value, bar, best }) {
  const decimals = 1 - Math.floor(Math.log10(bar)), isPlain = decimals >= 0 && decimals <= MOST_DECIMALS;
  const text = (each) => (isPlain ? each.toFixed(decimals) : within(each, bar > 0 ? bar / 10 : Math.abs(each) / 1e4));
  const number = (each) => (Number.isFinite(each) ? text(each) : "–");
  const spread = element("span", { className: "quiet" }, Number.isFinite(bar) ? ` ± ${text(bar)}` : "");
  return row(name, name, [element("td", {}, number(value), spread), element("td", {}, number(best))]);
}

// `actual` is the difference from the full solver, if that was measured.
export function showTrust(container, answer, frame, actual) {
  const { grid_error: grid, error_estimate: estimate, stable } = answer, fields = Object.keys(grid ?? estimate ?? { velocity: 0, pressure: 0 });
  const errors = (className, name, title, own, format) => {
    const cells = fields.map((field) => element("td", { className: field }, own ? format(own[field]) : "–"));
    return Object.assign(row(name, title, cells), { className });
  };
  const rows = [
    errors("grid", "Grid", "The full solver on this grid against the true flow: mean error over mean magnitude", grid, percent),
    estimate && errors("estimate", "Model", "The estimated error of the model against the full solver", estimate, exponent),
    actual && errors("actual", "Model, actual", "The measured error of the model against the full solver", actual, exponent),
  ];
  const notes = [!grid && `The grid's error is not known${estimate ? "; train the model again to get it" : ""}.`, frame.t === null && STABILITY.get(stable)];
  container.replaceChildren(
    ...(frame.quantities.length ? [table(["Quantity", "Value ± whole error", "Extrapolated"], frame.quantities.map(quantityRow))] : []).map((each) => Object.assign(each, { className: "quantities" })),
    table(["Error of the", ...fields.map((field) => HEADS[field])], rows.filter(Boolean)),
    element("p", { className: stable === false ? "notice" : "quiet" }, notes.filter(Boolean).join(" ")),
  );
}
