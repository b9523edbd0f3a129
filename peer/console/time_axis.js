// Ticks at round times in the browser's zone, and no more of them than their labels have room for.
import { localTime } from "./format.js";

const [SECOND, MINUTE, HOUR, DAY] = [1e3, 6e4, 36e5, 864e5];
const MONTH = 30 * DAY;
const STEPS = [1, 2, 5, 10, 20, 50, 100, 200, 500,
  ...[1, 2, 5, 10, 15, 30].map((n) => n * SECOND), ...[1, 2, 5, 10, 15, 30].map((n) => n * MINUTE),
  ...[1, 2, 3, 6, 12].map((n) => n * HOUR), ...[1, 2, 4, 7, 14].map((n) => n * DAY),
  ...[1, 2, 3, 6, 12, 24, 60, 120, 600, 6_000, 60_000].map((n) => n * MONTH)];
const LABEL_PIXELS = 85;

/** @param {number} time @param {number} step @param {boolean} withDay */
function labelOf(time, step, withDay) {
  const text = localTime(time);
  if (step >= MONTH) return new Date(time).toLocaleString("en", { month: "short", year: "numeric" });
  if (step >= DAY) return text.slice(0, 10);
  const milliseconds = step < SECOND ? `.${String(time % SECOND).padStart(3, "0")}` : "";
  const clock = text.slice(11, step < MINUTE ? 19 : 16) + milliseconds;
  return withDay ? [clock, text.slice(0, 10)] : clock;
}

/** @param {number} from @param {number} to @param {number} width in pixels */
export function timeTicks(from, to, width) {
  const most = Math.max(2, Math.floor(width / LABEL_PIXELS));
  const step = STEPS.find((each) => (to - from) / each <= most) ?? to - from;
  const date = new Date(from);
  date.setHours(0, 0, 0, 0);
  const months = step / MONTH;
  if (step >= MONTH) date.setMonth(date.getMonth() - (date.getMonth() % months), 1);
  if (step < DAY) date.setTime(from - ((from - date.getTime()) % step));
  const times = [];
  while (date.getTime() <= to && times.length <= most) {
    if (date.getTime() >= from) times.push(date.getTime());
    if (step >= MONTH) date.setMonth(date.getMonth() + months);
    else if (step >= DAY) date.setDate(date.getDate() + step / DAY);
    else date.setTime(date.getTime() + step);
  }
  const dayOf = (/** @type {number} */ time) => localTime(time).slice(0, 10);
  let day = dayOf(Date.now());
  return times.map((value) => {
    const label = labelOf(value, step, dayOf(value) !== day);
    day = dayOf(value);
    return { value, label };
  });
}
