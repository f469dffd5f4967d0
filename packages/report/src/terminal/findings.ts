import { groupLabel, processLabel } from '@iofs-ts/analysis/format/names';
import { formatRange, formatSeconds } from '@iofs-ts/analysis/format/units';
import type { Finding, Severity, SummaryView } from '@iofs-ts/analysis/summary';
import { entriesOf } from '@iofs-ts/analysis/summary/activity';
import { siteLabel } from '../details.ts';
import {
  furtherAdvice,
  sectionsOf,
  SECTION_TITLES,
  projectionInWords,
  costInWords,
  symptomsInWords,
  tookInWords,
} from '../wording.ts';
import { clip, paint, wrap, type Style, type TextOptions } from './layout.ts';

const SEVERITY_STYLES: Record<Severity, Style> = { high: 'red', warning: 'yellow', info: 'cyan' };
const INDENT = '  ';
const BRIEF_SITES = 2;

function findingHeading(finding: Finding, options: TextOptions): string {
  const { severity, title, id } = finding;
  const room = options.width - severity.length - 3;
  const [cost, short] = [costInWords(finding), tookInWords(finding)];
  // On a narrow terminal the id gives way first, and then the saving.
  const texts = [`${title} (${id}): ${cost}`, `${title}: ${cost}`, `${title}: ${short}`];
  const text = texts.find(({ length }) => length <= room) ?? clip(texts[2]!, room);
  return `${paint(`[${severity}]`, SEVERITY_STYLES[severity], options)} ${paint(text, 'bold', options)}`;
}

function projectionLines({ projection }: Finding, { width }: TextOptions): string[] {
  return projection ? wrap(`On a file server, ${projectionInWords(projection)}.`, width, INDENT) : [];
}

function shortProjectionLines({ projection }: Finding): string[] {
  return projection ? [`${INDENT}On a file server, it would take ${formatRange(projection.secondsRange)}.`] : [];
}

function briefFinding(finding: Finding, options: TextOptions, project = projectionLines): string[] {
  const { message, advice, withoutCode, sites = [] } = finding;
  const places = sites.slice(0, BRIEF_SITES).map((site) => siteLabel(site, sites));
  return [
    findingHeading(finding, options),
    ...wrap(`${message} ${symptomsInWords(finding)}`.trimEnd(), options.width, INDENT),
    ...(places.length > 0 ? wrap(places.join(', '), options.width, `${INDENT}At `) : []),
    ...project(finding, options),
    ...wrap(advice, options.width, `${INDENT}→ `),
    ...(withoutCode ? wrap(`With no change of code: ${withoutCode}`, options.width, `${INDENT}→ `) : []),
  ];
}

/** The first finding in words, the other `high` ones by their headings, and the rest by their titles alone. */
function crampedFindings([first, ...others]: Finding[], room: number, options: TextOptions): string[] {
  const titles = others.filter(({ severity }) => severity !== 'high').map(({ title }) => title);
  const rest = [
    ...others.filter(({ severity }) => severity === 'high').map((finding) => findingHeading(finding, options)),
    ...(titles.length > 0 ? wrap(titles.join(', '), options.width, 'Also found: ') : []),
  ];
  const isProjected = first!.severity === 'info';
  const shorter = { ...first!, withoutCode: undefined };
  const brief =
    [briefFinding(first!, options), briefFinding(shorter, options)].find(
      ({ length }) => Number(isProjected) + length + rest.length <= room,
    ) ?? briefFinding(shorter, options, shortProjectionLines);
  return [
    ...(isProjected ? [paint(clip(SECTION_TITLES.projected, options.width), 'dim', options)] : []),
    ...brief,
    ...rest,
  ];
}

/** The findings in words while there is room, and by their headings after that. None that is `high` is left out. */
function fittedFindings(findings: Finding[], room: number, options: TextOptions): string[] {
  const { measured, projected, minor } = sectionsOf(findings);
  const main = [...measured, ...projected];
  const apart = projected.length > 0 ? measured.length : -1;
  const titles = minor.map(({ title, seconds }) => `${title} (${formatSeconds(seconds)})`);
  const blocks = main.map((finding) => [findingHeading(finding, options)]);
  const notes = minor.length > 0 ? wrap(titles.join(', '), options.width, `${SECTION_TITLES.minor}: `) : [];
  for (const [at, finding] of main.entries()) {
    const brief = briefFinding(finding, options);
    const taken = blocks.flat().length + notes.length + Number(apart >= 0);
    if (at === 0 || taken - 1 + brief.length <= room) blocks[at] = brief;
    else break;
  }
  if (apart >= 0) blocks[apart]!.unshift(paint(clip(SECTION_TITLES.projected, options.width), 'dim', options));
  const lines = [...blocks.flat(), ...notes.map((line) => paint(line, 'dim', options))];
  return lines.length <= room || main.length === 0 ? lines : crampedFindings(findings, room, options);
}

/** Where a line is left, it leads to the manual's section on the first finding that is more than minor. */
export function topFindings(findings: Finding[], room: number, options: TextOptions): string[] {
  const lines = fittedFindings(findings, room, options);
  const { measured, projected } = sectionsOf(findings);
  const [first] = [...measured, ...projected];
  if (!first) return lines;
  const pointer = wrap(`For an example of the fix: iofs explain ${first.id}`, options.width);
  return lines.length + pointer.length <= room ? [...lines, ...pointer] : lines;
}

function fullFinding(finding: Finding, { hosts }: SummaryView, options: TextOptions): string[] {
  const item = (label: string, text = ''): string[] =>
    text ? wrap(text, options.width, `${INDENT}${label.padEnd(11)}`) : [];
  return [
    findingHeading(finding, options),
    ...wrap(finding.message, options.width, INDENT),
    ...projectionLines(finding, options),
    ...(finding.sites ?? []).flatMap((site, at, all) => item(at === 0 ? 'At' : '', siteLabel(site, all))),
    ...finding.symptoms.flatMap(({ id, message }, at) => item(at === 0 ? 'Leads to' : '', `${id}: ${message}`)),
    ...finding.fileGroups.flatMap((group, at) => item(at === 0 ? 'Files' : '', groupLabel(group))),
    ...item('Processes', finding.processes.map((process) => processLabel(process, hosts.length > 1)).join(', ')),
    ...item('Advice', finding.advice),
    ...furtherAdvice(finding).flatMap(([language, advice]) => item(`In ${language}`, advice)),
    ...item('Or', finding.withoutCode && `With no change of code: ${finding.withoutCode}`),
    ...item('Example', `iofs explain ${finding.id}`),
  ];
}

/** One block for each finding, and one for the title of each section. */
export function allFindings(summary: SummaryView, options: TextOptions): string[][] {
  return entriesOf(sectionsOf(summary.findings)).flatMap(([section, findings]) => {
    const title = findings.length > 0 ? SECTION_TITLES[section] : '';
    const blocks = findings.map((finding) => fullFinding(finding, summary, options));
    return title ? [[paint(clip(title, options.width), 'bold', options)], ...blocks] : blocks;
  });
}
