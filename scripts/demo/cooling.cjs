// A cup of tea cools, and its temperature is logged in each step. Usage: node cooling.cjs STEPS
const { appendFileSync } = require('node:fs');

let celsius = 90;
for (let step = 0; step < Number(process.argv[2]); step++) {
  celsius -= (celsius - 20) * 1e-5;
  appendFileSync('cooling.log', `${step} ${celsius.toFixed(3)}\n`);
}
