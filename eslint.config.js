import js from "@eslint/js";
import globals from "globals";

export default [
  js.configs.recommended,
  { rules: { eqeqeq: "error", "no-shadow": "error", "no-var": "error", "prefer-const": "error" } },
  { files: ["peer/console/**"], languageOptions: { globals: { ...globals.browser, Chart: "readonly" } } },
  { files: ["tests/peer/console/**"], languageOptions: { globals: { ...globals.node, Chart: "readonly" } } },
];
