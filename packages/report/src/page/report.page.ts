/** The script of the HTML report. */
import 'uplot/dist/uPlot.min.css';
import './report.css';
import './run-time.css';
import './task-axis.css';
import type { PageData } from '../html/page-types.ts';
import { drawHistograms, drawRates } from './charts.ts';
import { byId } from './dom.ts';
import { drawHeatmap } from './heatmap.ts';
import { repaint } from './plot.ts';
import { drawTable } from './tables.ts';
import { followTheme } from './theme.ts';

followTheme(repaint);
const data = JSON.parse(byId('data').textContent) as PageData | null;
if (data) {
  drawRates(data.timeline);
  drawHeatmap(data.heatmap, data.timeline);
  drawHistograms(data.sizes, data.latencies);
  for (const [name, table] of Object.entries(data.tables)) {
    drawTable(document.querySelector(`[data-table="${name}"]`)!, name, table);
  }
}
