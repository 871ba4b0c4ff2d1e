// The first screen, and opening a model. The address ends with the open work's key, so a reload comes back to it.

import { ask, upload } from "./api.js";
import { button, byId, element, showTrouble } from "./dom.js";
import { showEditor } from "./editor.js";
import { downloads, made, showResults } from "./results.js";
import { events, openWork, save, work } from "./work.js";

const EMPTY_LIST = "Name,Quantity,Needed,MTBF (h),MTTR (h)\n";
const TITLE = byId("title").textContent;

function showScreen(isStart, title) {
  byId("start").hidden = !isStart;
  byId("workspace").hidden = byId("open").hidden = isStart;
  byId("title").textContent = title;
  document.title = `${title} – rpgt`;
}

async function showStart() {
  const { examples, recent } = await ask("GET", "start");
  const example = (name) =>
    button(name[0].toUpperCase() + name.slice(1).replaceAll("_", " "), () => open(() => ask("POST", `examples/${name}`)));
  const earlier = ({ key, name, time }) => {
    const when = new Date(1000 * time).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
    return element("li", {}, element("a", { href: `#${key}` }, name), element("span", { class: "hint" }, when));
  };
  byId("examples").replaceChildren(...examples.map(example));
  byId("recent").replaceChildren(...recent.map(earlier));
  byId("earlier").hidden = !recent.length;
  byId("saved").textContent = "";
  showScreen(true, TITLE);
}

async function open(request) {
  try {
    byId("saved").textContent = "Opening…";
    location.hash = (await request()).key;
  } catch (error) {
    byId("saved").textContent = "";
    showTrouble(error.message);
  }
}

const openFiles = (files) => files.length && open(() => upload("work", files));

/** With no key in the address, the latest work is open again. */
async function showAddress() {
  try {
    await save();
    showTrouble();
    const key = location.hash.slice(1) || (await ask("GET", "start")).recent[0]?.key;
    if (!key || key === "open") return await showStart();
    openWork(await ask("GET", `work/${encodeURIComponent(key)}`));
    history.replaceState(null, "", `#${key}`);
    showScreen(false, work.name);
    showEditor();
    showResults();
  } catch (error) {
    showTrouble(error.message);
    showStart().catch(() => {});
  }
}

async function editAsText() {
  const file = await made("model", "yaml");
  if (file) open(() => upload(`work?beside=${work.key}`, [file]));
  else showTrouble(`The model cannot be shown as text: ${downloads.messages.firstChild?.textContent ?? "it was stopped"}`);
}

byId("open").onclick = () => (location.hash = "open");
byId("empty").onclick = () => openFiles([new File([EMPTY_LIST], "My plant.csv")]);
byId("as-text").onclick = editAsText;
byId("upload").onchange = ({ target }) => {
  openFiles([...target.files]);
  target.value = "";
};
events.addEventListener("open", ({ detail }) => openFiles(detail));
for (const type of ["dragover", "dragleave", "drop"]) {
  addEventListener(type, (event) => {
    if (!event.dataTransfer.types.includes("Files") || event.target.type === "file") return;
    event.preventDefault();
    document.body.classList.toggle("dragging", type === "dragover");
    if (type === "drop") openFiles([...event.dataTransfer.files]);
  });
}
addEventListener("hashchange", showAddress);
showAddress();
