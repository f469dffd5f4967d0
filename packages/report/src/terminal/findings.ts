import type { Finding, Severity, Summary } from '@iofs-ts/analysis/summary';
import { formatSeconds } from '@iofs-ts/analysis/units';
import { processLabel } from '@iofs-ts/analysis/usage';
import { clip, paint, wrap, type Style, type TextOptions } from './layout.ts';

const SEVERITY_STYLES: Record<Severity, Style> = { high: 'red', warning: 'yellow', info: 'cyan' };
const INDENT = '  ';

export function findingHeading({ severity, title, id, seconds }: Finding, options: TextOptions): string {
  const rest = clip(`${title} (${id}): ${formatSeconds(seconds)} at stake`, options.width - severity.length - 3);
  return `${paint(`[${severity}]`, SEVERITY_STYLES[severity], options)} ${paint(rest, 'bold', options)}`;
}

export function briefFinding(finding: Finding, options: TextOptions): string[] {
  return [findingHeading(finding, options), ...wrap(`${finding.message} ${finding.advice}`, options.width, INDENT)];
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
