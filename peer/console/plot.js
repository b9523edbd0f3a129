// A line chart, with shaded gaps and marked disputes.
import { h } from "./dom.js";
import { count, localTime } from "./format.js";

/**
 * @typedef {{x: number, y: number}} Point
 * @typedef {{from: number, to: number}} Span
 * @typedef {{points: Point[], byTime: boolean, from?: number, to?: number, gaps?: Span[],
 *   marks?: Point[]}} Drawing
 */

const MOST_POINTS = 2_000;

/** @param {string} name */
const colour = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`);

/** Keeps the lowest and highest of each stretch, so that no spike is lost. @param {Point[]} points */
function thin(points) {
  const stretch = Math.ceil((2 * points.length) / MOST_POINTS);
  if (stretch <= 2) return points;
  const kept = [];
  for (let first = 0; first < points.length; first += stretch) {
    const some = points.slice(first, first + stretch);
    const low = some.reduce((a, b) => (b.y < a.y ? b : a));
    const high = some.reduce((a, b) => (b.y > a.y ? b : a));
    kept.push(...some.filter((point) => point === low || point === high));
  }
  return kept;
}

/** With as much of the date or the second as the span calls for. @param {number} time @param {number} span */
function timeLabel(time, span) {
  const text = localTime(time);
  if (span > 86_400_000) return text.slice(5, 16);
  return text.slice(11) + (span < 10_000 ? `.${String(Math.round(time) % 1_000).padStart(3, "0")}` : "");
}

export class Plot {
  /** @type {Drawing} */
  #drawing = { points: [], byTime: true };
  #chart;

  /** @param {import("./view.js").View} view @param {string} label @param {{low?: boolean}} options */
  constructor(view, label, { low = false } = {}) {
    const canvas = h("canvas", { role: "img", ariaLabel: label });
    this.element = h("div", { className: low ? "plot low" : "plot" }, canvas);
    const grid = { color: colour("rule") };
    const ticks = { color: colour("faint"), maxRotation: 0, autoSkipPadding: 24, includeBounds: false };
    const title = (/** @type {number} */ x) => (this.#drawing.byTime ? localTime(x) : `Reading ${count(x)}`);
    /** @type {import("chart.js").ChartConfiguration<"line", Point[]>} */
    const config = {
      type: "line",
      data: {
        datasets: [
          { data: [], borderColor: colour("accent"), backgroundColor: colour("accent"), borderWidth: 1.5, order: 1 },
          { data: [], borderColor: colour("bad"), showLine: false, pointStyle: "crossRot", pointRadius: 6, borderWidth: 2 },
        ],
      },
      options: {
        animation: false,
        maintainAspectRatio: false,
        parsing: false,
        interaction: { mode: "nearest", axis: "x", intersect: false },
        plugins: {
          legend: { display: false },
          tooltip: { displayColors: false, callbacks: { title: ([item]) => title(item.parsed.x) } },
        },
        scales: {
          x: { type: "linear", bounds: "data", grid, ticks: { ...ticks, precision: 0, callback: (x) => this.#label(Number(x)) } },
          y: { beginAtZero: low, suggestedMax: low ? 1 : undefined, grid, ticks: { color: ticks.color, maxTicksLimit: low ? 5 : 9 } },
        },
      },
      plugins: [{ id: "gaps", beforeDatasetsDraw: (chart) => this.#shadeGaps(chart) }],
    };
    this.#chart = new Chart(canvas, config);
    view.atEnd(() => this.#chart.destroy());
  }

  /** @param {Drawing} drawing */
  draw(drawing) {
    if (!this.#chart.canvas) return;
    this.#drawing = drawing;
    const [line, marks] = this.#chart.data.datasets;
    line.data = thin(drawing.points);
    line.pointRadius = line.data.length < 100 ? 2 : 0;
    marks.data = thin(drawing.marks ?? []);
    Object.assign(this.#chart.options.scales?.x ?? {}, { min: drawing.from, max: drawing.to });
    this.#chart.update();
  }

  /** @param {number} x */
  #label(x) {
    const { byTime, points, from = points[0]?.x ?? 0, to = points.at(-1)?.x ?? 0 } = this.#drawing;
    return byTime ? timeLabel(x, to - from) : count(x);
  }

  /** @param {import("chart.js").Chart} chart */
  #shadeGaps({ ctx, chartArea, scales }) {
    ctx.save();
    ctx.beginPath();
    for (const { from, to } of this.#drawing.gaps ?? []) {
      const left = scales.x.getPixelForValue(from);
      ctx.rect(left, chartArea.top, Math.max(2, scales.x.getPixelForValue(to) - left), chartArea.height);
    }
    ctx.fillStyle = "#f0a02040";
    ctx.fill();
    ctx.restore();
  }
}
