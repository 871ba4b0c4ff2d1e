// Making elements. Text always goes in as text, so nothing that a user writes can become markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, attributes = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) made[name] = value;
    else made.setAttribute(name, value);
  }
  made.append(...children);
  return made;
}

export const button = (text, onclick, attributes = {}) =>
  element("button", { type: "button", onclick, ...attributes }, text);

/** Give a list these choices, and keep the one that is chosen. */
export function setOptions(select, names, preferred) {
  if (names.join("\n") === [...select.options].map((option) => option.value).join("\n")) return;
  const chosen = [select.value, preferred, names[0]].find((name) => names.includes(name));
  select.replaceChildren(...names.map((name) => new Option(name, name, false, name === chosen)));
}

export function showTrouble(message = "") {
  byId("trouble").textContent = message;
  byId("trouble").hidden = !message;
}
