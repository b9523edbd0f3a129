// The peer's API. Targets are taken as relative, so that the console works behind a proxy's prefix.

/**
 * @typedef {{name: string | null, healthy: boolean, problem?: string, height: number, sensors: number,
 *   readings: number, spooled: number, consensus: string, rules: number}} Status
 * @typedef {{name: string, group: string, public_key: string, length: number, sealed: boolean, keyed: boolean,
 *   encrypted: boolean, revoked: boolean, readings: number, missing: number, newest_index: number,
 *   keys_left: number, last_heard: string | null, expected_end: string | null}} Sensor
 * @typedef {{index: number, payload: string, text?: string, encrypted?: boolean, status: string,
 *   late: boolean, witnesses: number, received_at: string, block: number}} Reading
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
 * @param {string} path
 * @param {Parameters<typeof target>[1]} [parameters]
 * @returns {Promise<any>}
 */
export async function get(path, parameters) {
  const response = await fetch(target(path, parameters), { signal: AbortSignal.timeout(10_000) });
  const body = await response.json();
  if (!response.ok) throw new Refusal(body.detail);
  return body;
}

/** For the newest first: a block above any that there is. */
export const NEWEST = Number.MAX_SAFE_INTEGER;
