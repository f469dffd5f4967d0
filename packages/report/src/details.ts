/** Call sites, layers and stripes in words, for the terminal and the page. */
import { LAYER_TABLE } from '@iofs-ts/core/layers';
import { basename } from 'node:path';
import type { Frame } from '@iofs-ts/core/details';
import { layerPathsOf, pathInWords, topCalls } from '@iofs-ts/analysis/findings/layer-paths';
import { formatBytes, formatList, formatSeconds, plural } from '@iofs-ts/analysis/format/units';
import type { SummaryView } from '@iofs-ts/analysis/summary';
import { bytesOf, sum } from '@iofs-ts/analysis/summary/activity';
import type { Site } from '@iofs-ts/analysis/summary/details';
import { overRanks } from './run-time.ts';

const LAYERS_TITLE = Object.values(LAYER_TABLE)
  .map(({ title }) => title)
  .join(' and ');

const SHOWN_FILES = 10;
const SHOWN_DATASETS = 3;

/** `load.c:41 in load()`, `load() in solver`, or `solver+0x1a2b` */
export function frameLabel({ file, line, function: name, object = '?', offset = 0 }: Frame, whole = false): string {
  const shorten = (path: string): string => (whole ? path : basename(path));
  // Python has names such as `<module>` for what is no function.
  const called = name && (name.startsWith('<') ? name : `${name}()`);
  if (file && line) return `${shorten(file)}:${line}${called ? ` in ${called}` : ''}`;
  return called ? `${called} in ${shorten(object)}` : `${shorten(object)}+0x${offset.toString(16)}`;
}

/** Shares are estimates from samples, and no better than the nearest 5%. */
export function siteLabel(site: Site, among: Site[], whole = false): string {
  const percent = Math.max(5, 5 * Math.round(20 * site.share));
  return `${frameLabel(site, whole)}${among.length > 1 || percent < 90 ? ` (about ${percent}%)` : ''}`;
}

/** A file, and the lines about it. */
type FileFacts = [path: string, texts: string[]];

/** For each file, busiest first, what its library calls became: a line for its reads, and one for its writes. */
function layerFacts(summary: SummaryView): FileFacts[] {
  const facts = new Map<string, string[]>();
  for (const path of layerPathsOf(summary)) {
    const top = topCalls(path);
    const datasets = [...new Set(top.flatMap(({ dataset }) => dataset ?? []))];
    const seconds = formatSeconds(sum(top, (row) => row.seconds));
    const named = datasets.length > 0 ? ` (${formatList(datasets, SHOWN_DATASETS)})` : '';
    facts.set(path.path, [
      ...(facts.get(path.path) ?? []),
      `${pathInWords(path)}, in ${seconds}${overRanks(summary)}${named}`,
    ]);
  }
  return [...facts];
}

/** The files with the most bytes come first. */
function stripeFacts({ stripes = [], files }: SummaryView): FileFacts[] {
  const bytes = new Map(stripes.length > 0 ? files.map((file) => [file.path, bytesOf(file)]) : []);
  return stripes
    .toSorted((a, b) => (bytes.get(b.path) ?? 0) - (bytes.get(a.path) ?? 0))
    .map(({ path, count, size }) => [path, [`${plural(count, 'stripe')} of ${formatBytes(size)}`]]);
}

/** `more` says how many files are left out, if any. */
export function detailSections(summary: SummaryView): [id: string, title: string, facts: FileFacts[], more: string][] {
  const sections: [string, string, FileFacts[]][] = [
    ['layers', LAYERS_TITLE, layerFacts(summary)],
    ['stripes', 'Lustre stripes', stripeFacts(summary)],
  ];
  return sections
    .filter(([, , facts]) => facts.length > 0)
    .map(([id, title, facts]) => {
      const more = `These are the ${SHOWN_FILES} busiest of ${plural(facts.length, 'file')}. \`iofs report --json\` lists the others.`;
      return [id, title, facts.slice(0, SHOWN_FILES), facts.length > SHOWN_FILES ? more : ''];
    });
}
