// Finds the numbers in a payload: a plain one, those in a delimited line, or those in JSON.

const MOST_FIELDS = 32;
// A number, perhaps with a name before it and a unit after it: "21.5", "t=21.5", "21.5 °C".
const CELL = /^(?:(\p{L}[\p{L}\d_]*)\s*[=:]\s*)?([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*[\p{L}°%/]*$/iu;

/** @param {unknown} value @param {string} path @param {Map<string, number>} fields */
function collect(value, path, fields) {
  if (typeof value === "number" && Number.isFinite(value) && fields.size < MOST_FIELDS) fields.set(path, value);
  if (typeof value !== "object" || value === null) return;
  for (const [key, item] of Object.entries(value)) {
    collect(item, Array.isArray(value) ? `${path}[${key}]` : `${path}${path && "."}${key}`, fields);
  }
}

/** @param {string} text */
function cellsOf(text) {
  // Where semicolons or tabs part the cells, a comma is a decimal point.
  if (/[;\t|]/.test(text)) return text.split(/[;\t|]/).map((cell) => cell.replace(",", "."));
  if (text.includes(",")) return text.split(",");
  return CELL.test(text) ? [text] : text.split(/\s+/);
}

/** @param {string} payload */
export function fieldsIn(payload) {
  const text = payload.trim();
  /** @type {Map<string, number>} */
  const fields = new Map();
  if (/^[[{]/.test(text)) {
    try {
      collect(JSON.parse(text), "", fields);
      return fields;
    } catch {
      // It may still be a delimited line.
    }
  }
  const cells = cellsOf(text);
  cells.forEach((cell, i) => {
    const match = CELL.exec(cell.trim().replace(/^"(.*)"$/, "$1"));
    if (match) collect(Number(match[2]), match[1] ?? (cells.length === 1 ? "value" : `column ${i + 1}`), fields);
  });
  return fields;
}
