// chart.min.js is a classic script, and defines this.
declare const Chart: typeof import("chart.js").Chart;
