// What is on show, kept in the URL so that a link brings it back.

const OWN = ["model", "view", "field", "t"];
const keyOf = (name) => (OWN.includes(name) ? `p.${name}` : name);
const linked = new URLSearchParams(location.search);

export const VIEWS = ["flow", "training", "editor"];
export const state = {
  model: null,
  view: VIEWS.find((view) => view === linked.get("view")) ?? "flow",
  field: linked.get("field"),
  parameters: {},
  t: null,
};

export const linkedModel = linked.get("model");
export const rangesOf = (model) => Object.entries(model.spec.parameters).filter(([, item]) => typeof item === "object");
export const middleOf = ({ min, max, scale }) => (scale === "log" ? Math.sqrt(min * max) : (min + max) / 2);

// Values come from the model shown before, or from the link, where they fit this model's ranges.
export function adopt(model) {
  const fromLink = (key) => (state.model ? NaN : parseFloat(linked.get(key)));
  const fitting = (min, max, ...values) => values.find((value) => value >= min && value <= max);
  const values = rangesOf(model).map(([name, range]) => {
    const { min, max } = range, middle = middleOf(range);
    return [name, fitting(min, max, state.parameters[name], fromLink(keyOf(name)), Number(middle.toPrecision(2)), middle)];
  });
  const end = model.spec.flow.time?.end;
  state.t = end ? fitting(0, end, state.t ?? NaN, fromLink("t"), end) : null;
  state.parameters = Object.fromEntries(values);
  state.model = model;
}

let saving = null;

export function save() {
  clearTimeout(saving);
  saving = setTimeout(() => { // once a drag pauses: changing the address costs a browser as much as a picture
    const query = new URLSearchParams({ ...(state.model && { model: state.model.name }), view: state.view, ...(state.field && { field: state.field }) });
    for (const [name, value] of Object.entries(state.parameters)) query.set(keyOf(name), value);
    if (state.t !== null) query.set("t", state.t);
    history.replaceState(null, "", `?${query}`);
  }, 120);
}
