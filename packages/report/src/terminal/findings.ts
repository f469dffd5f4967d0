import type { Finding, Severity, Summary } from '@iofs-ts/analysis/summary';
import { formatSeconds } from '@iofs-ts/analysis/units';
import { processLabel } from '@iofs-ts/analysis/usage';
import { serverStakeOf } from '../wording.ts';
import { clip, paint, wrap, type Style, type TextOptions } from './layout.ts';

const SEVERITY_STYLES: Record<Severity, Style> = { high: 'red', warning: 'yellow', info: 'cyan' };
const INDENT = '  ';

export function findingHeading(finding: Finding, options: TextOptions): string {
  const { severity, title, id, seconds } = finding;
  const stake = `${formatSeconds(seconds)} at stake`;
  const server = serverStakeOf(finding);
  const room = options.width - severity.length - 3;
  // On a narrow terminal the id gives way to the figures.
  const texts = [`${title} (${id}): ${stake}`, `${title}: ${stake}`];
  const whole = texts.map((text) => (server ? `${text}, ${server}` : text));
  const text = [...whole, ...texts].find(({ length }) => length <= room) ?? clip(texts[1]!, room);
  return `${paint(`[${severity}]`, SEVERITY_STYLES[severity], options)} ${paint(text, 'bold', options)}`;
}

export function briefFinding(finding: Finding, options: TextOptions): string[] {
  return [
    findingHeading(finding, options),
    ...wrap(finding.message, options.width, INDENT),
    ...wrap(finding.advice, options.width, `${INDENT}→ `),
  ];
}

export function fullFinding(finding: Finding, { hosts }: Summary, options: TextOptions): string[] {
  const item = (label: string, text: string): string[] =>
    text ? wrap(text, options.width, `${INDENT}${label.padEnd(11)}`) : [];
  return [
    findingHeading(finding, options),
    ...wrap(finding.message, options.width, INDENT),
    ...finding.files.flatMap((path, at) => item(at === 0 ? 'Files' : '', path)),
    ...item('Processes', finding.processes.map((process) => processLabel(process, hosts.length > 1)).join(', ')),
    ...item('Advice', finding.advice),
    ...Object.entries(finding.adviceFor).flatMap(([language, advice]) => item(language, advice)),
  ];
}
