// A model as text, with line numbers and marks on the lines that have faults.

import { element } from "./dom.js";

const LINE = 20;
const PADDING = 6;
const TINTS = { fault: "var(--fault-tint)", warning: "var(--doubt-tint)" };

export class TextBox {
  constructor(area, gutter, onchange) {
    Object.assign(this, { area, gutter, marks: [] });
    area.addEventListener("scroll", () => this.number());
    area.addEventListener("input", () => {
      this.number();
      onchange(area.value);
    });
    new ResizeObserver(() => this.number()).observe(area);
  }

  show(text) {
    this.area.value = text;
    this.area.setSelectionRange(0, 0);
    this.area.scrollTo(0, 0);
    this.mark([]);
  }

  /** Only the numbers in sight are made. */
  number() {
    const { scrollTop, clientHeight, value } = this.area;
    const last = Math.min(value.split("\n").length, Math.ceil((scrollTop + clientHeight) / LINE));
    const numbers = [];
    for (let row = Math.max(Math.floor(scrollTop / LINE) - 1, 0); row < last; row++) {
      const mark = this.marks.findLast((one) => one.row === row);
      numbers.push(element("div", { class: mark?.kind ?? "", title: mark?.message ?? "" }, row + 1));
      numbers.at(-1).style.top = `${PADDING + row * LINE - scrollTop}px`;
    }
    this.gutter.replaceChildren(...numbers);
  }

  mark(marks) {
    this.marks = marks;
    const stripes = marks.toReversed();
    Object.assign(this.area.style, {
      backgroundImage: stripes.map(({ kind }) => `linear-gradient(${TINTS[kind]}, ${TINTS[kind]})`).join(),
      backgroundPosition: stripes.map(({ row }) => `0 ${PADDING + row * LINE}px`).join(),
      backgroundSize: `100% ${LINE}px`,
    });
    this.number();
  }

  focus(row) {
    const lines = this.area.value.split("\n");
    const start = lines.slice(0, row).reduce((sum, line) => sum + line.length + 1, 0);
    this.area.focus();
    this.area.setSelectionRange(start, start + (lines[row]?.length ?? 0));
    this.area.scrollTop = row * LINE - this.area.clientHeight / 2;
  }
}
