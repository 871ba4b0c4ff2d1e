// Results as elements: paragraphs, tables, plots, measures and diagrams.

import { button, element } from "./dom.js";

const FIRST = ["availability", "mtsf", "profit", "mean_down_time", "failure_frequency"];
const IN_SIGHT = 4;

export const showBlocks = ({ blocks }) => blocks?.map(block);

function block(one) {
  if ("text" in one) return element("p", {}, one.text);
  if (one.image) return element("img", { alt: one.about, src: `data:image/svg+xml,${encodeURIComponent(one.image)}` });
  const row = (texts, tag) =>
    element("tr", {}, ...texts.map((text, at) => element(tag, { class: one.numeric[at] ? "number" : "" }, text)));
  const parts = [
    ...(one.title ? [element("caption", {}, one.title)] : []),
    element("thead", {}, row(one.header, "th")),
    element("tbody", {}, ...one.rows.map((texts) => row(texts, "td"))),
  ];
  return element("div", { class: "table" }, element("table", {}, ...parts));
}

export function showValues({ values, notes }) {
  if (!values) return null;
  const rank = ({ name }) => (FIRST.includes(name) ? FIRST.indexOf(name) : FIRST.length);
  const tile = ({ name, value, unit }, at) =>
    element(
      "div",
      { class: at < IN_SIGHT ? "first" : "further" },
      element("dt", {}, /^mt[sb]f$/.test(name) ? name.toUpperCase() : name.replaceAll("_", " ")),
      element("dd", { "data-measure": name }, value),
      element("dd", { class: "unit" }, unit),
    );
  const tiles = values.toSorted((one, other) => rank(one) - rank(other)).map(tile);
  return [element("dl", { class: "values" }, ...tiles), element("p", { class: "hint" }, notes.join(" "))];
}

function drawing(svg) {
  const picture = new DOMParser().parseFromString(svg, "image/svg+xml").documentElement;
  // The page may hold the diagram twice, and an id only once.
  for (const part of picture.querySelectorAll("[id]")) {
    part.setAttribute("data-part", part.id);
    part.removeAttribute("id");
  }
  return element("div", { class: "drawing", role: "img", "aria-label": "The state-transition diagram" }, picture);
}

/** A large drawing is shrunk to fit, and has a button that shows it at full size. */
function framed(picture) {
  const { width, height } = picture.firstChild.viewBox.baseVal;
  const enlarge = button("Full size", () => {
    enlarge.setAttribute("aria-pressed", picture.classList.toggle("large"));
    picture.scrollLeft = (picture.scrollWidth - picture.clientWidth) / 2;
  });
  return element("div", { class: "framed" }, picture, ...(width > 700 || height > 600 ? [enlarge] : []));
}

export const showDiagram = ({ svg, blocks }) => (svg ? [framed(drawing(svg))] : showBlocks({ blocks }));

export function showCircuits({ svg, circuits, base, more, blocks }) {
  if (!circuits) return showBlocks({ blocks });
  const picture = drawing(svg);
  if (!circuits.length) return [element("p", {}, "The diagram has no circuit."), framed(picture)];
  const light = ({ ids }) => {
    for (const part of picture.querySelectorAll("[data-part]")) part.classList.toggle("on", ids.includes(part.dataset.part));
  };
  const options = circuits.map(({ level, path, weight }) => new Option(`${level}: ${path}${weight && `, weight ${weight}`}`));
  const choice = element("select", { onchange: () => light(circuits[choice.selectedIndex]) }, ...options);
  picture.classList.add("lit");
  light(circuits[0]);
  const left = more ? ` (${more} more are not listed)` : "";
  return [element("label", {}, `Circuit to light up, from the base state ${base}${left}`, choice), framed(picture)];
}

/** A report's page, without its title and contents. */
export function showPage({ page }) {
  const style = "<style>h1, nav { display: none; } body { margin: 0; font-size: 15px; } a { pointer-events: none; }</style>";
  return page && [element("iframe", { title: "Formulas", sandbox: "", srcdoc: page + style })];
}
