// The right of the page. The measures and the study in sight follow each edit; the others wait until they are opened.

import { fileOf, upload } from "./api.js";
import { showBlocks, showCircuits, showDiagram, showPage, showValues } from "./blocks.js";
import { button, byId, element, setOptions, showTrouble } from "./dom.js";
import { showCrews, showFaults } from "./editor.js";
import { Panel } from "./panel.js";
import { events, save, work } from "./work.js";

const ENDINGS = { docx: "Word", html: "HTML", tex: "LaTeX", xlsx: "Excel", edited: "As edited" };

const tabs = [...document.querySelectorAll("[role=tab]")];
const measures = new Panel(byId("measures"), "measures", showValues);
const panels = {
  diagram: new Panel(byId("diagram"), "diagram", showDiagram),
  circuits: new Panel(byId("circuits"), "diagram", showCircuits),
  vary: new Panel(byId("vary"), "study", showBlocks),
  downtime: new Panel(byId("downtime"), "study", showBlocks),
  curves: new Panel(byId("curves"), "study", showBlocks),
  formulas: new Panel(byId("formulas"), "study", showPage),
  records: new Panel(byId("records"), "study", showRecords),
};
export const downloads = new Panel(byId("downloads"), "download", () => null);
const vary = byId("vary").querySelector("form");
const records = byId("records").querySelector("form");
let inSight = "diagram";
let hasNames = false;

measures.report = showFaults;
measures.onupdate = ({ model, words }) => {
  if (words) {
    byId("words").hidden = !words.length;
    byId("words").lastElementChild.replaceChildren(...words.map((text) => element("p", {}, text)));
  }
  if (!model) return;
  byId("title").textContent = model.name;
  document.title = `${model.name} – rpgt`;
  byId("how-sure").hidden = !model.isFitted;
  showCrews(model.isPlant);
  setOptions(vary.parameter, model.parameters);
  setOptions(vary.measure, model.measures, model.measures.includes("profit") ? "profit" : "availability");
  if (hasNames) return;
  hasNames = true;
  vary.measure.onchange();
  if (inSight === "vary") study();
};

const isEmpty = () => work.sheets?.every(([, rows]) => !rows.slice(1).flat().some(Boolean));

/** Run the study in sight, with what its form says. */
function study() {
  const panel = panels[inSight];
  const form = panel?.root.querySelector("form");
  const given = form ? Object.fromEntries(new FormData(form)) : {};
  if (inSight === "records") {
    const { file, holds, law, ...log } = given;
    records.law.parentElement.hidden = holds !== "fit";
    records.log.hidden = holds === "fit";
    if (file) panel.run(holds, holds === "fit" ? { file, law } : { file, ...log }).then(turnToLog);
  } else if (!isEmpty() && (inSight !== "vary" || hasNames)) {
    panel?.run(inSight, given);
  }
}

/** A file that has no times, but has dates, is a log. */
function turnToLog(state) {
  if (!state?.isLog || records.holds.value !== "fit") return;
  records.holds.value = "outages";
  study();
}

function follow() {
  if (isEmpty()) {
    for (const panel of [measures, panels.diagram]) panel.clear();
    byId("words").hidden = true;
    measures.status.append("They appear here as you type.");
    panels.diagram.status.append("Give a row for each kind of machine: how many there are, how many the plant needs, and the mean times between failures and to repair.");
  } else {
    measures.run("measures");
  }
  study();
}

export function showResults() {
  hasNames = false;
  for (const panel of [measures, downloads, ...Object.values(panels)]) panel.clear();
  for (const form of byId("studies").querySelectorAll("form")) form.reset();
  for (const list of [vary.parameter, vary.measure]) list.replaceChildren();
  byId("words").hidden = byId("how-sure").hidden = true;
  setOptions(records.file, work.files);
  follow();
}

function openTab(tab) {
  inSight = tab.getAttribute("aria-controls");
  for (const other of tabs) {
    other.setAttribute("aria-selected", other === tab);
    other.tabIndex = other === tab ? 0 : -1;
    byId(other.getAttribute("aria-controls")).hidden = other !== tab;
  }
  if (work && !panels[inSight]?.isCurrent) study();
}

function showRecords(state) {
  const open = () => events.dispatchEvent(new CustomEvent("open", { detail: [fileOf(state.file)] }));
  const shown = showBlocks(state);
  return shown && state.file ? [element("p", {}, button("Open as an equipment list", open)), ...shown] : shown;
}

async function attach(files) {
  try {
    const found = await upload(`work/${work.key}/files`, files);
    setOptions(records.file, (work.files = found.files));
    [records.file.value, records.holds.value] = [found.names[0], "fit"];
    showTrouble();
    for (const panel of Object.values(panels)) panel.outdate();
    follow();
  } catch (error) {
    showTrouble(error.message);
  }
}

/** The file that the server makes, or nothing if it cannot. */
export async function made(what, ending) {
  const state = (await save()) && (await downloads.run("download", { what, ending }));
  return state?.file && fileOf(state.file);
}

async function download(what, ending) {
  const file = await made(ending === "edited" ? ending : what, ending);
  if (!file) return;
  const link = element("a", { href: URL.createObjectURL(file), download: file.name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  downloads.status.append(`${file.name} is in your downloads.`);
}

for (const row of byId("files").rows) {
  for (const ending of row.dataset.endings.split(" ")) {
    const name = ENDINGS[ending] ?? ending.toUpperCase();
    const label = { "aria-label": `${row.cells[0].firstChild.textContent}: ${name}` };
    row.append(element("td", {}, button(name, () => download(row.dataset.what, ending), label)));
  }
}
tabs.forEach((tab, at) => {
  tab.id = `tab-${tab.getAttribute("aria-controls")}`;
  byId(tab.getAttribute("aria-controls")).setAttribute("aria-labelledby", tab.id);
  tab.onclick = () => openTab(tab);
  tab.onkeydown = ({ key }) => {
    const next = tabs.at({ ArrowLeft: at - 1, ArrowRight: (at + 1) % tabs.length, Home: 0, End: -1 }[key] ?? at);
    if (next === tab) return;
    next.focus();
    openTab(next);
  };
});
for (const form of byId("studies").querySelectorAll("form")) {
  form.onsubmit = (event) => {
    event.preventDefault();
    study();
  };
  form.onchange = ({ target }) => target.matches("select") && study();
}
records.file.onchange = () => (records.holds.value = "fit");
vary.parameter.onchange = () => (vary.low.value = vary.high.value = "");
vary.measure.onchange = () => (vary.elements.target.value = vary.measure.value === "profit" ? "0" : "");
byId("attach").onchange = ({ target }) => attach([...target.files]).then(() => (target.value = ""));
byId("all").onclick = () => byId("all").setAttribute("aria-pressed", byId("measures").classList.toggle("all"));
byId("how-sure").onclick = () => panels.records.run("uncertainty");
events.addEventListener("edited", () => [measures, ...Object.values(panels)].forEach((panel) => panel.outdate()));
events.addEventListener("saved", follow);
openTab(tabs[0]);
