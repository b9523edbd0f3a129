// What the chart of a sensor shows, as the controls above it and the address both say.
import { fill, h } from "./dom.js";
import { localTime, visible } from "./format.js";
import { COLOURS } from "./plot.js";

/** By their names in the address, each with its length in milliseconds. @type {[string, string, number][]} */
const RANGES = [["", "All", 0], ["5m", "Last 5 minutes", 3e5], ["1h", "Last hour", 36e5],
  ["24h", "Last 24 hours", 864e5], ["7d", "Last 7 days", 6048e5], ["30d", "Last 30 days", 2592e6],
  ["1y", "Last year", 31536e6], ["between", "From … to …", 0]];
const LAST_TIME = Date.UTC(9999, 0);

/** @param {number} time */
const isoOf = (time) => new Date(Math.min(LAST_TIME, Math.max(0, time))).toISOString();

export class Choices {
  #range = h("select", {}, ...RANGES.map(([value, name]) => h("option", { value }, name)));
  #clock = h("select", {}, h("option", { value: "" }, "The sensor's"), h("option", { value: "heard" }, "When heard"));
  #clockLabel = h("label", { hidden: true }, "Time", this.#clock);
  #ends = ["since", "until"].map((name) => h("input", { type: "datetime-local", step: "1", name }));
  #endLabels = ["From", "To"].map((name, i) => h("label", { hidden: true }, name, this.#ends[i]));
  #boxes = h("div", { className: "fields", role: "group", ariaLabel: "Fields" });
  /** @type {string[]} */
  #offered = [];
  #view;
  #changed;

  /** @param {import("./view.js").View} view @param {() => void} changed @param {HTMLElement[]} buttons */
  constructor(view, changed, buttons) {
    this.#view = view;
    this.#changed = changed;
    this.element = h("div", {}, this.#boxes, h("div", { className: "controls" },
      h("label", {}, "Range", this.#range), ...this.#endLabels, this.#clockLabel, ...buttons));
    this.#range.onchange = () => this.#change({ range: [this.#range.value], since: [], until: [] });
    this.#clock.onchange = () => this.#change({ time: [this.#clock.value], range: [], since: [], until: [] });
    for (const end of this.#ends) {
      end.onchange = () => this.#change({ [end.name]: end.value ? [isoOf(Date.parse(end.value))] : [] }, false);
    }
    this.#boxes.onchange = () => {
      const ticked = [...this.#boxes.querySelectorAll("input")].filter((box) => box.checked).map((box) => box.value);
      const kept = this.fields().filter((name) => ticked.includes(name));
      this.#change({ field: [...new Set([...kept, ...ticked])] });
    };
    this.#show();
  }

  fields() {
    const chosen = this.#view.query.getAll("field");
    return chosen.length > 0 ? chosen.slice(0, COLOURS) : this.#offered.slice(0, 1);
  }

  /** As of now. An end that is open is undefined. */
  period() {
    const { query } = this.#view;
    const length = RANGES.find(([name]) => name === query.get("range"))?.[2];
    if (length) return { from: Date.now() - length, to: undefined, moves: true };
    const end = (/** @type {string} */ name) => Date.parse(query.get(name) ?? "") || undefined;
    return { from: end("since"), to: end("until"), moves: false };
  }

  /** The parameters of /series, but for the field. */
  parameters() {
    const { from, to } = this.period();
    return { since: from && isoOf(from), until: to && isoOf(to), time: this.#clock.value };
  }

  /** @param {import("./plot.js").Span} span */
  zoomTo({ from, to }) {
    this.#change({ range: ["between"], since: [isoOf(from)], until: [isoOf(to)] });
  }

  /** @param {string[]} fields @param {boolean} hasOwnTime */
  offer(fields, hasOwnTime) {
    this.#offered = [...new Set([...this.#offered, ...fields, ...this.#view.query.getAll("field")])].slice(0, 256);
    if (hasOwnTime) this.#clockLabel.hidden = false;
    this.#showBoxes();
  }

  /** @param {Record<string, string[]>} changes */
  #change(changes, showsEnds = true) {
    const query = new URLSearchParams(this.#view.query);
    for (const [name, values] of Object.entries(changes)) {
      query.delete(name);
      for (const value of values) if (value !== "") query.append(name, value);
    }
    this.#view.remember(query);
    if (showsEnds) this.#show();
    this.#boxes.replaceChildren();
    this.#showBoxes();
    this.#changed();
  }

  #show() {
    const { query } = this.#view;
    const range = query.has("since") || query.has("until") ? "between" : query.get("range");
    this.#range.value = RANGES.find(([name]) => name === range)?.[0] ?? "";
    this.#clock.value = query.get("time") === "heard" ? "heard" : "";
    for (const label of this.#endLabels) label.hidden = range !== "between";
    for (const end of this.#ends) end.value = query.has(end.name) ? localTime(query.get(end.name) ?? "") : "";
  }

  #showBoxes() {
    const chosen = this.fields();
    fill(this.#boxes, ...this.#offered.map((name) => {
      const place = chosen.indexOf(name);
      const disabled = place < 0 && chosen.length === COLOURS;
      return h("label", { className: place < 0 ? "" : `line-${place}` },
        h("input", { type: "checkbox", value: name, checked: place >= 0, disabled }), visible(name));
    }));
  }
}
