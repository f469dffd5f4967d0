/** Reads a budget as people save it. */
import { EXIT_USAGE, IofsError } from '@iofs-ts/core/errors';
import { readSettingFile } from '../settings/config-file.ts';
import { editDistance } from '../spelling.ts';
import { type Budget, BUDGET_VERSION, CALLS, emptyBudget, keyOf, type Row, SIZED_CALLS } from './budget.ts';
import { MAX_WILDCARDS, wildcardsIn } from './matcher.ts';
import { isOwnComment } from './write.ts';

const MAX_BYTES = 1024 * 1024;
const MAX_LINE_LENGTH = 8192;
const MAX_QUOTED_LENGTH = 60;
const ROW = /^(\S+)\s+(\S+)\s+(\S+(?:\s[kmgt]i?b(?=\s))?)\s+(.+)$/is;

/** A mistake on the line that is being read. */
class Mistake extends Error {}

const quote = (text: string): string => `"${text.slice(0, MAX_QUOTED_LENGTH)}"`;

function unknown(what: string, word: string, known: string[]): Mistake {
  const distance = (name: string): number => editDistance(word.slice(0, MAX_QUOTED_LENGTH), name);
  const closest = known.toSorted((a, b) => distance(a) - distance(b))[0]!;
  const hint = distance(closest) <= 2 ? `did you mean ${closest}?` : `use one of ${known.join(', ')}`;
  return new Mistake(`unknown ${what} ${quote(word)}: ${hint}`);
}

/** `1.000` is refused, since it is one or a thousand depending on the country. */
function count(text: string, what: string): number {
  const value = /^(\d+|[1-9]\d{0,2}([,_']\d{3})+)$/.test(text) ? Number(text.replace(/\D/g, '')) : NaN;
  if (Number.isSafeInteger(value)) return value;
  throw new Mistake(`${what} must be a whole number such as 12000, not ${quote(text)}`);
}

function size(text: string, what: string): number {
  const [, number, prefix, binary] = /^(\d{1,6}(?:\.\d\d?)?)\s?([kmgt])(i?)b$/i.exec(text) ?? [];
  if (!prefix) return count(text, what);
  return Math.round(Number(number) * (binary ? 1024 : 1000) ** ('kmgt'.indexOf(prefix.toLowerCase()) + 1));
}

/** Without the sign, `0.1` could mean a tenth or a thousandth. */
function percent(text: string): number {
  const number = /^(\d{1,5}(?:[.,]\d\d?)?)\s?%$/.exec(text === '0' ? '0%' : text)?.[1];
  if (number === undefined) throw new Mistake(`tolerance must be a percentage such as 5%, not ${quote(text)}`);
  return Number(number.replace(',', '.'));
}

const unquoted = (text: string): string => /^["'“](.*)["'”]$/s.exec(text)?.[1] ?? text;

function pattern(given: string): string {
  const text = unquoted(given).replace(/^\.\/(?![~$]|$)/, '');
  if (text === '') throw new Mistake('the pattern of files is missing');
  if (text.includes('\ufffd')) throw new Mistake(`${quote(text)} is not in UTF-8: save the file in that encoding`);
  if (wildcardsIn(text) > MAX_WILDCARDS) throw new Mistake(`a pattern may have at most ${MAX_WILDCARDS} wildcards`);
  return (text.endsWith('/') ? `${text}**` : text).normalize();
}

const SETTINGS: Record<string, (budget: Budget, text: string) => void> = {
  version(_, text) {
    if (count(text, 'version') === BUDGET_VERSION) return;
    throw new Mistake(`this iofs reads budgets of version ${BUDGET_VERSION}, not ${text}: upgrade iofs`);
  },
  tolerance: (budget, text) => (budget.tolerancePercent = percent(text)),
  'slack-calls': (budget, text) => (budget.slack.calls = count(text, 'slack-calls')),
  'slack-bytes': (budget, text) => (budget.slack.bytes = size(text, 'slack-bytes')),
  ignore: (budget, text) => budget.ignored.push(pattern(text)),
  'allow-unseen': (budget, text) => budget.allowedUnseen.push(...text.split(/[\s,;]+/).filter(Boolean)),
};
const REPEATABLE = ['ignore', 'allow-unseen'];

function parseRow(line: string): Row {
  const [, word, calls = '', bytes = '', files = ''] = ROW.exec(line) ?? [];
  if (!word)
    throw new Mistake('expected "setting = value", or four columns with blanks between: call calls bytes files');
  const call = word.toLowerCase();
  if (!CALLS.includes(call)) throw unknown('call', call, CALLS);
  const isSized = SIZED_CALLS.includes(call);
  if (!isSized && !/^[-–—0]$/.test(bytes)) throw new Mistake(`${call} moves no bytes: put - for ${quote(bytes)}`);
  return { call, calls: count(calls, 'calls'), bytes: isSized ? size(bytes, 'bytes') : 0, pattern: pattern(files) };
}

/** Adds a line to the budget, and returns its key. */
function addLine(budget: Budget, line: string): string {
  if (/^([<=>|])\1{6}/.test(line)) throw new Mistake('a merge conflict is left: keep either side, and run --update');
  const [, word, value = ''] = /^([\w-]+)\s*[=:]\s*(.*)$/s.exec(line) ?? [];
  if (!word) return keyOf(budget.rows[budget.rows.push(parseRow(line)) - 1]!);
  const name = word.toLowerCase().replaceAll('_', '-');
  if (!Object.hasOwn(SETTINGS, name)) throw unknown('setting', name, Object.keys(SETTINGS));
  SETTINGS[name]!(budget, unquoted(value));
  return name;
}

export function parseBudget(content: string, path: string): Budget {
  const budget = emptyBudget();
  const lineOf = new Map<string, number>();
  const refuse = (place: string, cause: string): never => {
    throw new IofsError('budget-invalid', `${place}: ${cause}`, { exitCode: EXIT_USAGE });
  };
  let comments: string[] = [];
  for (const [index, raw] of content.split('\n').entries()) {
    const place = `${path}:${index + 1}`;
    if (raw.length > MAX_LINE_LENGTH) refuse(place, `the line is longer than ${MAX_LINE_LENGTH} characters`);
    const text = raw.replaceAll('\u200b', '').trim();
    const commentAt = text.search(/(?<=^|\s)#/);
    if (commentAt >= 0 && !isOwnComment(text)) comments.push(text.slice(commentAt));
    const line = commentAt < 0 ? text : text.slice(0, commentAt).trimEnd();
    if (line === '') continue;
    try {
      const key = addLine(budget, line);
      if (lineOf.has(key) && !REPEATABLE.includes(key))
        refuse(place, `${quote(key)} is on line ${lineOf.get(key)} too`);
      lineOf.set(key, index + 1);
      budget.comments.set(key, [...(budget.comments.get(key) ?? []), ...comments]);
      comments = [];
    } catch (error) {
      if (error instanceof Mistake) refuse(place, error.message);
      throw error;
    }
  }
  budget.comments.set('', comments);
  if (!lineOf.has('version')) refuse(`${path}:1`, `the line "version = ${BUDGET_VERSION}" is missing`);
  return budget;
}

export function readBudget(path: string): Budget {
  return parseBudget(readSettingFile(path, 'the budget', MAX_BYTES), path);
}
