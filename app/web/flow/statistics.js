// An unsteady model's statistics. They need a march to the end, so they are fetched apart from the frame on show.

import { modelPath } from "../api.js";
import { byId, element, say } from "../dom.js";
import { state } from "../state.js";
import { statisticsTable } from "../trust.js";
import { sweep } from "./sweep.js";

const holder = element("div");
const card = element(
  "section",
  { id: "statistics", className: "card stack", ariaLabel: "Statistics", hidden: true },
  holder,
  element("p", { id: "statistics-note", className: "notice", role: "status", hidden: true }),
);
byId("map").before(card);

const statistics = sweep(holder, "statistics-note", (_request, _frames, answer) => {
  const rows = Object.entries(answer.statistics).map(([name, value]) => {
    const [bar, best] = [answer.uncertainty, answer.extrapolated].map((part) => part?.statistics[name] ?? NaN);
    return { name, value: value ?? NaN, bar, best };
  });
  holder.replaceChildren(statisticsTable(state.model.spec, rows));
  say("statistics-note", answer.warnings.filter((warning) => warning.includes("statistics.")).join(" "));
});

function plan() {
  const { model, parameters } = state;
  return { path: modelPath(model, "query"), body: { parameters, outputs: ["statistics"], uncertainty: Boolean(model.grid_error) } };
}

export function updateStatistics() {
  if (!card.hidden) statistics.want(["t"], plan);
}

export function showStatistics() {
  statistics.stop();
  holder.replaceChildren();
  say("statistics-note", "");
  card.hidden = !Object.keys(state.model.spec.statistics ?? {}).length;
}
