// Lines over time, each with the band from its minimum to its maximum. Gaps are shaded. Versions that are not served
// are marked in a strip above the lines, where they hide no true point.
import { h } from "./dom.js";
import { localTime, quantity } from "./format.js";
import { timeTicks } from "./time_axis.js";

/**
 * @typedef {{x: number, y: number, min?: number, max?: number}} Point
 * @typedef {{from: number, to: number}} Span
 * @typedef {{name: string, unit?: string, colour?: number, points: Point[]}} Line
 * @typedef {Span & {lines: Line[], gaps?: Span[], marks?: number[]}} Drawing
 */

export const COLOURS = 6;
const STRIP_PIXELS = 16;
const LEAST_DRAG_PIXELS = 6;

/** @param {string} name */
const colour = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`);

/** @param {Line} line */
const colourOf = (line) => colour(`line-${line.colour ?? 0}`);

/** Lines in one unit share a scale. @param {Line} line */
const scaleOf = ({ name, unit }) => (unit ? `y in ${unit}` : `y of ${name}`);

export class Plot {
  /** @type {Drawing} */
  #drawing = { lines: [], from: 0, to: 1 };
  /** In pixels, while the user drags. @type {Span | undefined} */
  #dragged;
  #chart;
  #low;

  /**
   * @param {import("./view.js").View} view
   * @param {string} label
   * @param {{low?: boolean, onZoom?: (span: Span) => void}} options
   */
  constructor(view, label, { low = false, onZoom } = {}) {
    const canvas = h("canvas", { role: "img", ariaLabel: label, className: onZoom ? "zooms" : "" });
    this.element = h("div", { className: low ? "plot low" : "plot" }, canvas);
    this.#low = low;
    /** @type {import("chart.js").ChartConfiguration<"line", Point[]>} */
    const config = {
      type: "line",
      data: { datasets: [] },
      options: {
        animation: false,
        maintainAspectRatio: false,
        parsing: false,
        interaction: { mode: "nearest", axis: "x", intersect: false },
        layout: { padding: { top: low ? 0 : STRIP_PIXELS } },
        plugins: {
          legend: { display: false },
          tooltip: {
            callbacks: {
              title: ([item]) => localTime(item.parsed.x),
              label: (item) => this.#describe(item.datasetIndex, item.dataIndex),
            },
          },
        },
      },
      plugins: [{ id: "extras", beforeDatasetsDraw: () => this.#drawExtras() }],
    };
    this.#chart = new Chart(canvas, config);
    if (onZoom) this.#zoomByDragging(canvas, onZoom);
    view.atEnd(() => this.#chart.destroy());
  }

  /** @param {Drawing} drawing */
  draw(drawing) {
    if (!this.#chart.canvas) return;
    this.#drawing = drawing;
    this.#chart.data.datasets = drawing.lines.map((line) => ({
      label: line.name,
      data: line.points,
      yAxisID: scaleOf(line),
      borderColor: colourOf(line),
      backgroundColor: colourOf(line),
      borderWidth: 1.5,
      pointRadius: line.points.length < 100 && !this.#low ? 2 : 0,
    }));
    const scales = [...new Set(drawing.lines.map(scaleOf))];
    this.#chart.options.scales = {
      x: this.#timeScale(),
      ...Object.fromEntries(scales.map((id, place) => [id, this.#valueScale(id, place, scales.length)])),
    };
    this.#chart.update();
  }

  /** @returns {any} */
  #timeScale() {
    const { from, to } = this.#drawing;
    /** @type {ReturnType<typeof timeTicks>} */
    let ticks = [];
    return {
      type: "linear",
      min: from,
      max: to,
      grid: { color: colour("rule") },
      afterBuildTicks: (/** @type {import("chart.js").Scale} */ scale) => {
        ticks = timeTicks(from, to, 0.9 * this.element.clientWidth);
        scale.ticks = ticks.map(({ value }) => ({ value }));
      },
      ticks: {
        color: colour("faint"),
        maxRotation: 0,
        autoSkipPadding: 8,
        callback: (/** @type {number} */ time) => ticks.find(({ value }) => value === time)?.label,
      },
    };
  }

  /** The first two are shown. @param {string} id @param {number} place @param {number} count @returns {any} */
  #valueScale(id, place, count) {
    const lines = this.#drawing.lines.filter((line) => scaleOf(line) === id);
    const points = lines.flatMap((line) => line.points);
    const color = count > 1 ? colourOf(lines[0]) : colour("faint");
    return {
      type: "linear",
      axis: "y",
      display: place < 2,
      position: place === 0 ? "left" : "right",
      suggestedMin: this.#low ? 0 : points.reduce((least, { y, min = y }) => Math.min(least, min), Infinity),
      suggestedMax: points.reduce((most, { y, max = y }) => Math.max(most, max), this.#low ? 1 : -Infinity),
      title: { display: !!lines[0].unit, text: lines[0].unit, color, padding: 0 },
      grid: { color: colour("rule"), drawOnChartArea: place === 0 },
      ticks: { color, maxTicksLimit: this.#low ? 5 : 9 },
    };
  }

  /** @param {number} line @param {number} point */
  #describe(line, point) {
    const { name, unit = "", points } = this.#drawing.lines[line];
    const { y, min = y, max = y } = points[point];
    return `${name}: ${quantity(y)} ${unit}${min < max ? ` (${quantity(min)} to ${quantity(max)})` : ""}`;
  }

  #drawExtras() {
    const { ctx, chartArea: area, scales } = this.#chart ?? {};
    if (!scales?.x) return;
    const { lines, gaps = [], marks = [] } = this.#drawing;
    const pixel = (/** @type {number} */ time) => Math.min(area.right, Math.max(area.left, scales.x.getPixelForValue(time)));
    /** @param {string} style @param {number} alpha @param {() => void} trace */
    const paint = (style, alpha, trace) => {
      ctx.save();
      ctx.beginPath();
      trace();
      Object.assign(ctx, { fillStyle: style, globalAlpha: alpha }).fill();
      ctx.restore();
    };
    paint("#f0a020", 0.25, () => {
      for (const { from, to } of gaps) ctx.rect(pixel(from), area.top, Math.max(2, pixel(to) - pixel(from)), area.height);
    });
    for (const line of lines) {
      const height = (/** @type {number} */ value) => scales[scaleOf(line)].getPixelForValue(value);
      paint(colourOf(line), 0.2, () => {
        for (const { x, y, max = y } of line.points) ctx.lineTo(pixel(x), height(max));
        for (const { x, y, min = y } of [...line.points].reverse()) ctx.lineTo(pixel(x), height(min));
      });
    }
    paint(colour("bad"), 1, () => {
      for (const x of marks.map(pixel)) {
        ctx.moveTo(x, area.top - 2);
        ctx.lineTo(x - 4, area.top - 11);
        ctx.lineTo(x + 4, area.top - 11);
      }
    });
    const dragged = this.#dragged;
    if (dragged) paint(colour("accent"), 0.15, () => ctx.rect(dragged.from, area.top, dragged.to - dragged.from, area.height));
  }

  /** @param {HTMLCanvasElement} canvas @param {(span: Span) => void} onZoom */
  #zoomByDragging(canvas, onZoom) {
    const place = (/** @type {PointerEvent} */ { offsetX }) =>
      Math.min(this.#chart.chartArea.right, Math.max(this.#chart.chartArea.left, offsetX));
    const show = (/** @type {Span | undefined} */ dragged) => {
      this.#dragged = dragged;
      this.#chart.draw();
    };
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      show({ from: place(event), to: place(event) });
    };
    canvas.onpointermove = (event) => this.#dragged && show({ from: this.#dragged.from, to: place(event) });
    canvas.onpointercancel = () => show(undefined);
    canvas.onpointerup = (event) => {
      const ends = [this.#dragged?.from ?? place(event), place(event)].sort((a, b) => a - b);
      show(undefined);
      const [from, to] = ends.map((x) => Math.round(this.#chart.scales.x.getValueForPixel(x) ?? 0));
      if (ends[1] - ends[0] >= LEAST_DRAG_PIXELS) onZoom({ from, to: Math.max(to, from + 1) });
    };
  }
}
