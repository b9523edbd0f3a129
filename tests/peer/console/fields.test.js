import assert from "node:assert/strict";
import { test } from "node:test";

import { fieldsIn } from "../../../peer/console/fields.js";

const cases = [
  ["21.5", { value: 21.5 }],
  ["-3e2 °C", { value: -300 }],
  ["2013-12-02 21:15:00,73.96", { "column 2": 73.96 }],
  ['boiler;21,5;"7"', { "column 2": 21.5, "column 3": 7 }],
  ["t=21.5 rh=40%", { t: 21.5, rh: 40 }],
  ['{"adc":[1,2],"env":{"bar":6.5},"on":true,"id":"7"}', { "adc[0]": 1, "adc[1]": 2, "env.bar": 6.5 }],
  ["[broken,4", { "column 2": 4 }],
  ["door open", {}],
  ["1e999", {}],
  ["", {}],
];

for (const [payload, fields] of cases) {
  test(`the numbers in ${JSON.stringify(payload)}`, () => {
    assert.deepEqual(Object.fromEntries(fieldsIn(payload)), fields);
  });
}
