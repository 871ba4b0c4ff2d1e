// The left of the page: the model in a grid or as text, its settings, and its faults.

import { button, byId, showTrouble } from "./dom.js";
import { Grid } from "./grid.js";
import { messageList } from "./panel.js";
import { TextBox } from "./text.js";
import { edited, work } from "./work.js";

const HINTS = {
  grid: "Paste from Excel into any cell. Escape leaves the grid.",
  text: "",
  file: "This model is too large to edit here. Change it in its own program, and open it again.",
};
const MOST_STEPS = 100;

const settings = byId("settings");
const grid = new Grid(byId("grid"), gridChanged, showTrouble);
const textBox = new TextBox(byId("source"), byId("gutter"), (text) => {
  work.text = text;
  edited();
});
let sheet = 0;
let steps = [];
let marks = [];

export function showEditor() {
  const form = work.sheets ? "grid" : work.text === null ? "file" : "text";
  [steps, marks] = [[], []];
  byId("file-name").textContent = work.name;
  byId("editor-hint").textContent = HINTS[form];
  byId("editor-hint").hidden = !HINTS[form];
  byId("text").hidden = form !== "text";
  for (const id of ["grid", "undo", "as-text"]) byId(id).hidden = form !== "grid";
  byId("sheets").hidden = !(work.sheets?.length > 1);
  byId("undo").disabled = true;
  for (const input of settings.elements) input.value = work.settings[input.name] ?? "";
  byId("crews").hidden = !work.settings.crews;
  settings.querySelector("details").open = Object.keys(work.settings).some((name) => name !== "crews");
  if (form === "grid") showSheet(0);
  if (form === "text") textBox.show(work.text);
}

function showSheet(at) {
  sheet = at;
  const tab = ([name], other) =>
    button(name, () => {
      showSheet(other);
      byId("sheets").children[other].focus();
    }, { "aria-pressed": other === at });
  byId("sheets").replaceChildren(...work.sheets.map(tab));
  grid.show(work.sheets[at][1]);
  grid.mark(marks.filter((mark) => mark.sheet === at));
}

function gridChanged(before) {
  if (before) steps = [...steps.slice(-MOST_STEPS), { sheet, rows: before }];
  byId("undo").disabled = !steps.length;
  edited();
}

function undo() {
  const step = steps.pop();
  const place = document.activeElement.place;
  if (!step) return;
  work.sheets[step.sheet][1] = step.rows;
  showSheet(step.sheet);
  if (place) grid.focus(place.row, place.column);
  gridChanged();
}

/** A message's place, counted from 0. */
function placeOf({ sheet, row, column }) {
  return {
    sheet: Math.max(work.sheets?.findIndex(([name]) => name === sheet) ?? 0, 0),
    row: row - 1,
    column: column ? [...column].reduce((sum, letter) => 26 * sum + letter.charCodeAt(0) - 64, 0) - 1 : null,
  };
}

function goTo(message) {
  const place = placeOf(message);
  if (!work.sheets) return textBox.focus(place.row);
  if (place.sheet !== sheet) showSheet(place.sheet);
  grid.focus(place.row, place.column ?? 0);
}

export function showFaults({ faults = [], warnings = [] }) {
  const marked = (kind) => (one) => (one.row ? [{ ...placeOf(one), kind, message: one.message }] : []);
  marks = [...warnings.flatMap(marked("warning")), ...faults.flatMap(marked("fault"))];
  if (work.sheets) grid.mark(marks.filter((mark) => mark.sheet === sheet));
  else textBox.mark(marks);
  const content = (one) => (one.row ? button(one.message, () => goTo(one)) : one.message);
  byId("faults").replaceChildren(...messageList({ faults, warnings }, content));
  if (faults.some((one) => one.isSetting)) settings.querySelector("details").open = true;
}

export function showCrews(isPlant) {
  byId("crews").hidden = !(work.settings.crews || (isPlant && work.sheets));
}

grid.onleave = () => (byId("faults").querySelector("button") ?? settings.querySelector(":not([hidden]) > input, summary")).focus();
byId("undo").onclick = undo;
byId("grid").addEventListener("keydown", (event) => {
  if (event.key !== "z" || !(event.ctrlKey || event.metaKey)) return;
  event.preventDefault();
  undo();
});
settings.onsubmit = (event) => event.preventDefault();
settings.oninput = () => {
  work.settings = Object.fromEntries(new FormData(settings));
  edited();
};
