// How far to trust an answer: its quantities with their error bars, the grid's error, and then the model's.

import { element, exponent, short, within } from "./dom.js";
import { quantityLabel, statisticLabel } from "./labels.js";

const HEADS = { velocity: "Velocity", pressure: "Pressure", temperature: "T" };
const MOST_COLUMNS = 3; // of errors, in one table
const MOST_DECIMALS = 6;
const STABILITY = new Map([[true, "Stable: small disturbances die out."], [false, "Unstable: small disturbances grow, so a real flow would not stay like this."], [null, "Its stability is not known."]]);

export const percent = (share) => (share < 1e-5 ? exponent(share) : `${short(100 * share, 2)}%`);

function table(heads, rows) {
  const head = element("tr", {}, ...heads.map((text) => element("th", { scope: "col" }, text)));
  return element("table", {}, element("thead", {}, head), element("tbody", {}, ...rows));
}

const row = (name, title, cells) => element("tr", {}, element("th", { scope: "row", title }, name), ...cells);

// Ends at the decimal place of the bar's second digit, so that what is far below the bar reads as 0.
function upTo(bar, value) {
  if (!Number.isFinite(value)) return "–";
  if (!(bar > 0)) return within(value, Math.abs(value) / 1e4);
  const decimals = 1 - Math.floor(Math.log10(bar));
  const kept = Math.abs(value) < 10 ** -decimals / 2 ? 0 : value;
  return decimals >= 0 && decimals <= MOST_DECIMALS ? kept.toFixed(decimals) : within(kept, bar / 10);
}

// A value and its error bar, as the contents of an element. With no bar, a value below its `noise` reads as 0.
export function measured(value, bar, noise = 0) {
  if (!Number.isFinite(bar)) return [upTo(bar, Math.abs(value) < noise ? 0 : value)];
  return [upTo(bar, value), element("span", { className: "quiet" }, ` ± ${upTo(bar, bar)}`)];
}

function numberRow(label, { value, bar, best }) {
  return row(label, label, [element("td", {}, ...measured(value, bar)), element("td", {}, upTo(bar, best))]);
}

// Each of `rows` has a `name`, a `value`, its `bar` and the `best` guess.
export function statisticsTable(spec, rows) {
  return table(["Statistic", "Value ± error", "Extrapolated"], rows.map((each) => numberRow(statisticLabel(spec, each.name), each)));
}

// A row for each of the `kinds` of error. With species the columns go on in further tables, so that each stays readable.
function errorTables(fields, kinds) {
  const count = Math.ceil(fields.length / MOST_COLUMNS), width = Math.ceil(fields.length / count);
  return Array.from({ length: count }, (_, k) => fields.slice(k * width, (k + 1) * width)).map((some) => {
    const rows = kinds.map(({ className, name, title, sizes, format }) => {
      const cells = some.map((field) => element("td", { className: field in HEADS ? field : "species" }, sizes ? format(sizes[field]) : "–"));
      return Object.assign(row(name, title, cells), { className });
    });
    return table(["Error of the", ...some.map((field) => HEADS[field] ?? field)], rows);
  });
}

// `actual` is the difference from the full solver, if that was measured.
export function showTrust(container, spec, answer, frame, actual) {
  const { grid_error: grid, error_estimate: estimate, stable } = answer, fields = Object.keys(grid ?? estimate ?? { velocity: 0, pressure: 0 });
  const kinds = [
    { className: "grid", name: "Grid", title: "The full solver on this grid against the true flow: mean error over mean magnitude", sizes: grid, format: percent },
    estimate && { className: "estimate", name: "Model", title: "The estimated error of the model against the full solver", sizes: estimate, format: exponent },
    actual && { className: "actual", name: "Model, actual", title: "The measured error of the model against the full solver", sizes: actual, format: exponent },
  ].filter(Boolean);
  const notes = [!grid && `The grid's error is not known${estimate ? "; train the model again to get it" : ""}.`, frame.t === null && STABILITY.get(stable)];
  if (Number.isFinite(answer.reynolds)) notes.push(`Reynolds number ${short(answer.reynolds, 3)}.`);
  container.replaceChildren(
    ...(frame.quantities.length ? [table(["Quantity", "Value ± error", "Extrapolated"], frame.quantities.map((each) => numberRow(quantityLabel(spec, each.name), each)))] : []).map((each) => Object.assign(each, { className: "quantities" })),
    ...(answer.statistics.length ? [Object.assign(statisticsTable(spec, answer.statistics), { className: "quantities" })] : []),
    ...errorTables(fields, kinds),
    element("p", { className: stable === false ? "notice" : "quiet" }, notes.filter(Boolean).join(" ")),
  );
}
