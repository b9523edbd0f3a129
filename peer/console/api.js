// The peer's API. Targets are taken as relative, so that the console works behind a proxy's prefix.

/**
 * @typedef {{name: string | null, healthy: boolean, problem?: string, height: number, sensors: number,
 *   readings: number, spooled: number, consensus: string, rules: number}} Status
 * @typedef {{name: string, group: string, public_key: string, length: number, sealed: boolean, keyed: boolean,
 *   encrypted: boolean, revoked: boolean, readings: number, missing: number, newest_index: number,
 *   keys_left: number, last_heard: string | null, expected_end: string | null,
 *   latest?: Reading | null, description?: {format: string, columns?: string[], time_fields?: string[],
 *   time_zone?: string}}} Sensor
 * @typedef {{index: number, payload: string, text?: string, encrypted?: boolean, status: string,
 *   late: boolean, witnesses: number, received_at: string, block: number, nth?: number, time?: string,
 *   fields?: Record<string, number | boolean | string>, units?: Record<string, string>,
 *   problem?: string}} Reading
 * @typedef {{time: string, count: number, min: number, mean: number, max: number}} Step
 * @typedef {{field: string, unit?: string, points: Step[], step_ms: number, by_own_time: boolean,
 *   undecoded: number, problem?: string, unserved: {time: string, count: number}[],
 *   gaps: {from: string, to: string}[], gap_count: number, gone?: {detail: string}}} Series
 * @typedef {{kind: string, sensor: string, group: string, index: number, block: number, time: string,
 *   suppressed: number, versions: Reading[]}} Alarm
 */

/** The peer has answered, and says no. */
export class Refusal extends Error {}

/**
 * @param {string} path
 * @param {Record<string, string | number | boolean | undefined>} parameters
 */
export function target(path, parameters = {}) {
  const query = new URLSearchParams();
  for (const [name, value] of Object.entries(parameters)) {
    if (value !== undefined && value !== "") query.set(name, String(value));
  }
  return query.size === 0 ? `.${path}` : `.${path}?${query}`;
}

/** @param {string} name with its group */
export const sensorPath = (name) => `/v1/sensors/${encodeURIComponent(name)}`;

/**
 * A whole number that JavaScript would round stays as its digits.
 * @param {string} key @param {unknown} value @param {{source?: string}} [context]
 */
const keepDigits = (key, value, context) =>
  typeof value === "number" && !Number.isSafeInteger(value) && /^-?\d+$/.test(context?.source ?? "")
    ? context?.source
    : value;

/**
 * @param {string} path
 * @param {Parameters<typeof target>[1]} [parameters]
 * @returns {Promise<any>}
 */
export async function get(path, parameters) {
  // These two go through all of a sensor's readings.
  const isSum = /\/(series|statuses)$/.test(path);
  const response = await fetch(target(path, parameters), { signal: AbortSignal.timeout(isSum ? 300_000 : 10_000) });
  const body = JSON.parse(await response.text(), isSum ? undefined : keepDigits);
  if (!response.ok) throw new Refusal(body.detail);
  return body;
}

/** For the newest first: a block above any that there is. */
export const NEWEST = Number.MAX_SAFE_INTEGER;
