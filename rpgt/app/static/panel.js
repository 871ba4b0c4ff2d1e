// A part of the page that shows one task's result, its progress, and whether it is out of date.

import { ask } from "./api.js";
import { button, element } from "./dom.js";
import { work } from "./work.js";

const QUIET = 500;

export function messageList({ faults = [], warnings = [] }, content = (one) => one.message) {
  const item = (kind) => (one) => element("li", { class: kind }, content(one));
  return [...faults.map(item("fault")), ...warnings.map(item("warning"))];
}

export class Panel {
  /** `show` gives the elements for what the task has yielded so far, or nothing while that is not enough. */
  constructor(root, lane, show) {
    Object.assign(this, { root, lane, show, turn: 0, isCurrent: false });
    this.status = root.querySelector(".status");
    this.output = root.querySelector(".output");
    this.messages = element("ul", { class: "messages", "aria-live": "polite" });
    this.output.before(this.messages);
  }

  report(state) {
    this.messages.replaceChildren(...messageList(state));
  }

  clear() {
    this.outdate();
    clearTimeout(this.marking);
    this.root.classList.remove("stale");
    for (const part of [this.status, this.output]) part.replaceChildren();
    this.report({});
  }

  /** What is running no longer counts, and what is shown is marked unless something newer comes at once. */
  outdate() {
    const turn = ++this.turn;
    this.isCurrent = false;
    this.root.setAttribute("aria-busy", false);
    this.marking = setTimeout(() => turn === this.turn && this.markStale(), QUIET);
  }

  markStale(...more) {
    const isStale = this.output.hasChildNodes();
    this.root.classList.toggle("stale", isStale);
    this.status.replaceChildren(...(isStale ? [element("span", { class: "badge" }, "Out of date")] : []), ...more);
  }

  /** Resolves to the task's last state, or to nothing if another has taken its place. */
  async run(task, given = {}) {
    const turn = ++this.turn;
    const [words, bar] = [element("span", {}, "Working…"), element("progress", { "aria-label": "Progress" })];
    const started = ask("POST", `work/${work.key}/${this.lane}/${task}`, given);
    const cancel = button("Cancel", () => started.then(({ job }) => ask("DELETE", `jobs/${job}`)));
    const waiting = setTimeout(() => turn === this.turn && this.markStale(words, bar, cancel), QUIET);
    let state = {};
    this.isCurrent = true;
    this.root.setAttribute("aria-busy", true);
    try {
      const { job } = await started;
      while (!state.ended && turn === this.turn) {
        state = await ask("GET", `jobs/${job}`);
        if (state.progress) [words.textContent, bar.value] = [state.progress.description, state.progress.done];
        if (turn === this.turn) this.onupdate?.(state);
      }
    } catch (error) {
      state = { faults: [{ message: error.message }] };
    }
    clearTimeout(waiting);
    if (turn !== this.turn) return null;
    this.finish(state, () => this.run(task, given));
    return state;
  }

  finish(state, again) {
    const shown = this.show(state);
    this.root.setAttribute("aria-busy", false);
    this.report(state);
    this.isCurrent = state.ended === "done";
    if (shown) {
      this.output.replaceChildren(...shown);
      this.root.classList.remove("stale");
      this.status.replaceChildren();
    } else {
      this.markStale(...(this.isCurrent ? [] : ["Stopped.", button("Run again", again)]));
    }
  }
}
