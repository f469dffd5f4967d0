/** The script of the HTML report. */
import './report.css';
import './charts.css';
import './run-time.css';
import './task-axis.css';
import type { PageData } from '../html/page-types.ts';
import { drawHistograms, drawRates } from './charts.ts';
import { byId } from './dom.ts';
import { drawHeatmap } from './heatmap.ts';
import { repaint } from './plot.ts';
import { drawTable } from './tables.ts';
import { followTheme } from './theme.ts';
import { Zoom } from './zoom.ts';

/** The bar stays on top and may wrap, so the style needs its height to keep links and the focus from going under it. */
function measureBar(): void {
  const bar = document.querySelector('nav')!;
  const measure = (): void => document.documentElement.style.setProperty('--bar', `${bar.offsetHeight}px`);
  new ResizeObserver(measure).observe(bar);
  measure();
}

followTheme(repaint);
measureBar();
const data = JSON.parse(byId('data').textContent) as PageData | null;
if (data) {
  const zoom = new Zoom();
  drawRates(data.timeline, zoom);
  drawHeatmap(data.heatmap, data.timeline, zoom);
  document.querySelector('.zoom')!.append(...zoom.buttons());
  drawHistograms(data.sizes, data.latencies);
  for (const [name, table] of Object.entries(data.tables)) {
    drawTable(document.querySelector(`[data-table="${name}"]`)!, name, table);
  }
}
