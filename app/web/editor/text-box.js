// The spec's text, with numbered lines, and its faults marked at theirs.

import { byId, element } from "../dom.js";

const box = byId("spec"), gutter = byId("gutter");
let marks = [];

function number() {
  const lines = box.value.split("\n").map((_, k) => {
    const mark = marks.find(({ line }) => line === k + 1);
    return element("div", { className: mark?.kind ?? "" }, String(k + 1));
  });
  gutter.replaceChildren(...lines);
  follow();
}

function follow() {
  gutter.style.translate = `0 ${-box.scrollTop}px`;
}

function goTo(line) {
  const lines = box.value.split("\n"), start = lines.slice(0, line - 1).reduce((sum, text) => sum + text.length + 1, 0);
  box.focus();
  box.setSelectionRange(start, start + (lines[line - 1]?.length ?? 0));
  box.scrollTop = (gutter.children[line - 1]?.offsetTop ?? 0) - box.clientHeight / 2;
}

// Each of `found` has a `kind`, "problem" or "warning", a `text`, and perhaps a `line`.
export function mark(found) {
  marks = found;
  number();
  box.ariaInvalid = String(found.some(({ kind }) => kind === "problem"));
  byId("faults").replaceChildren(...found.map(({ kind, text, line }) => {
    const link = line ? [element("button", { className: "link", onclick: () => goTo(line) }, `Line ${line}`), ": "] : [];
    return element("p", { className: `notice ${kind}` }, ...link, text);
  }));
}

box.addEventListener("input", number);
box.addEventListener("scroll", follow);
