// A sheet of cells that takes a paste from Excel.

import { element } from "./dom.js";

const LEAST_ROWS = 12;
const MOST_CELLS = 20000;

export function letters(column) {
  return (column >= 26 ? letters(Math.floor(column / 26) - 1) : "") + String.fromCharCode(65 + (column % 26));
}

/** Excel copies rows with tabs between cells, and quotes a cell that holds a tab or a line break. */
export function pastedRows(text) {
  const rows = [[]];
  const cells = /(?:"((?:[^"]|"")*)"|([^\t\n]*))(\t|\n)/gy;
  for (const [, quoted, plain, end] of text.replace(/\r\n?/g, "\n").replace(/\n?$/, "\n").matchAll(cells)) {
    rows.at(-1).push(plain ?? quoted.replaceAll('""', '"').replace(/\s+/g, " "));
    if (end === "\n") rows.push([]);
  }
  return rows.slice(0, -1);
}

/** Excel copies a number as it shows it, and only the user knows whether 4,000 is four thousand or four. */
function withoutThousands(block) {
  const isGrouped = (text) => /^[1-9]\d{0,2}(,\d{3})+(\.\d+)?$/.test(text.trim());
  const plain = (text) => (isGrouped(text) ? text.replaceAll(",", "") : text);
  const example = block.flat().find(isGrouped);
  const isMeant = example && confirm(`Read ${example} as ${plain(example)}, and the other numbers likewise?`);
  return isMeant ? block.map((row) => row.map(plain)) : block;
}

export class Grid {
  /** `onchange` gets the rows as they were, if the change begins a step that can be undone. */
  constructor(root, onchange, ontrouble) {
    Object.assign(this, { root, onchange, ontrouble, rows: [], inputs: [] });
    root.addEventListener("focusin", () => (this.isFresh = true));
    root.addEventListener("input", ({ target }) => this.put([[target.value]], target.place, this.isFresh));
    root.addEventListener("keydown", (event) => this.move(event));
    root.addEventListener("paste", (event) => this.paste(event));
  }

  show(rows) {
    this.rows = rows;
    this.inputs = [];
    this.head = element("tr", {}, element("td"));
    this.body = element("tbody");
    this.root.replaceChildren(element("table", { "aria-label": "Cells" }, element("thead", {}, this.head), this.body));
    this.grow();
  }

  /** There is always an empty row below the cells, and an empty column beside them. */
  grow() {
    const columns = this.rows.reduce((most, row) => Math.max(most, row.length + 1), this.head.cells.length - 1);
    for (let at = this.head.cells.length - 1; at < columns; at++) this.head.append(element("th", { scope: "col" }, letters(at)));
    for (let row = 0; row < Math.max(this.rows.length + 1, LEAST_ROWS, this.inputs.length); row++) {
      const line = this.body.rows[row] ?? this.body.appendChild(element("tr", {}, element("th", { scope: "row" }, row + 1)));
      for (let column = (this.inputs[row] ??= []).length; column < columns; column++) {
        const input = element("input", { "aria-label": `${letters(column)}${row + 1}`, spellcheck: false, autocomplete: "off" });
        input.place = { row, column };
        this.inputs[row].push(input);
        this.fill(input);
        line.append(element("td", {}, input));
      }
    }
  }

  fill(input) {
    const text = this.rows[input.place.row]?.[input.place.column] ?? "";
    if (input.value !== text) input.value = text;
    input.style.width = `calc(${Math.min(Math.max(text.length, 3), 34)}ch + .75rem)`;
  }

  put(block, { row, column }, isNewStep) {
    const before = isNewStep ? structuredClone(this.rows) : null;
    this.isFresh = false;
    while (this.rows.length < row + block.length) this.rows.push([]);
    block.forEach((cells, down) => {
      const line = this.rows[row + down];
      while (line.length < column) line.push("");
      line.splice(column, cells.length, ...cells);
    });
    this.grow();
    block.forEach((cells, down) => cells.forEach((_, across) => this.fill(this.inputs[row + down][column + across])));
    this.onchange(before);
  }

  paste(event) {
    const text = event.clipboardData.getData("text/plain");
    if (!/[\t\n]/.test(text)) return;
    event.preventDefault();
    const block = withoutThousands(pastedRows(text));
    const { row, column } = event.target.place;
    if (block.length * block[0].length > MOST_CELLS) return this.ontrouble(`A paste takes at most ${MOST_CELLS} cells. Upload the file.`);
    // A table that brings its own headings replaces all those of an empty list.
    if (!row && !column && !this.rows.slice(1).flat().some(Boolean)) while (block[0].length < this.rows[0]?.length) block[0].push("");
    this.put(block, { row, column }, true);
  }

  move(event) {
    const { key, shiftKey, target } = event;
    const [isAtStart, isAtEnd] = [target.selectionStart === 0, target.selectionEnd === target.value?.length];
    const steps = {
      ArrowUp: [-1, 0],
      ArrowDown: [1, 0],
      Enter: [shiftKey ? -1 : 1, 0],
      ArrowLeft: isAtStart && !shiftKey && [0, -1],
      ArrowRight: isAtEnd && !shiftKey && [0, 1],
    };
    if (key === "Escape") this.onleave?.();
    if (!steps[key] || event.isComposing || !target.place) return;
    event.preventDefault();
    this.focus(target.place.row + steps[key][0], target.place.column + steps[key][1]);
  }

  focus(row, column) {
    this.inputs[row]?.[column]?.focus();
    this.inputs[row]?.[column]?.select();
  }

  /** Each mark has a row, a kind, a message and perhaps a column. */
  mark(marks) {
    for (const input of this.root.querySelectorAll("input[title]")) {
      for (const name of ["title", "class", "aria-invalid"]) input.removeAttribute(name);
    }
    for (const { row, column, kind, message } of marks) {
      for (const input of (this.inputs[row] ?? []).filter((_, at) => (column ?? at) === at)) {
        Object.assign(input, { title: message, className: kind });
        input.setAttribute("aria-invalid", kind === "fault");
      }
    }
  }
}
