// The open model, and saving it. An edit is kept in the browser until the server has it.

import { ask, Unreachable } from "./api.js";
import { byId, showTrouble } from "./dom.js";

const PAUSE = 100;
const RETRY = 1500;
const writer = (sessionStorage.writer ??= String(Math.random()));

export let work = null;
/** It sends "edited" at each edit, and "saved" once the server has them all. */
export const events = new EventTarget();
let timer = 0;
let unsaved = null;
let saving = Promise.resolve();

const draftName = () => `draft ${work.key}`;

export function openWork(opened) {
  work = opened;
  unsaved = JSON.parse(localStorage.getItem(draftName()));
  byId("saved").textContent = "";
  if (!unsaved) return;
  Object.assign(work, { text: unsaved.text, settings: unsaved.settings, version: unsaved.version });
  work.sheets?.forEach((sheet, at) => (sheet[1] = unsaved.sheets[at]));
  timer = setTimeout(save, 0);
}

export function edited() {
  const { text, sheets, settings, version } = work;
  unsaved = { text, sheets: sheets?.map(([, rows]) => rows), settings, version, writer };
  try {
    localStorage.setItem(draftName(), JSON.stringify(unsaved));
  } catch {
    // The browser's store is full, so only the server keeps this edit.
  }
  byId("saved").textContent = "Saving…";
  events.dispatchEvent(new Event("edited"));
  clearTimeout(timer);
  timer = setTimeout(save, PAUSE);
}

/** Resolves to whether the server has every edit. */
export function save() {
  clearTimeout(timer);
  return (saving = saving.then(send));
}

async function send() {
  const sent = unsaved;
  if (!sent) return true;
  try {
    const { key, version } = await ask("PUT", `work/${work.key}`, { ...sent, version: work.version });
    const isCopy = key !== work.key;
    if (sent === unsaved || isCopy) localStorage.removeItem(draftName());
    showTrouble(isCopy ? "Another page changed this model, so your edits go on in a copy. Both are under Open." : "");
    if (isCopy) history.replaceState(null, "", `#${key}`);
    Object.assign(work, { key, version });
  } catch (error) {
    byId("saved").textContent = "Not saved";
    showTrouble(error.message);
    if (error instanceof Unreachable) timer = setTimeout(save, RETRY);
    return false;
  }
  if (sent !== unsaved) return send();
  unsaved = null;
  byId("saved").textContent = "Saved";
  events.dispatchEvent(new Event("saved"));
  return true;
}
