/** The flags that narrow a report. */
import { type Command, InvalidArgumentError } from 'commander';

const UNIT_SECONDS: Record<string, number> = { ms: 0.001, s: 1, m: 60, min: 60, h: 3600 };

function parseTime(text: string): number {
  const [, amount, unit = 's'] = /^(\d+(?:\.\d*)?|\.\d+) ?(ms|s|m|min|h)?$/i.exec(text) ?? [];
  if (amount !== undefined) return Number(amount) * UNIT_SECONDS[unit.toLowerCase()]!;
  if (/^\d+(:[0-5]\d){1,2}$/.test(text)) return text.split(':').reduce((all, part) => all * 60 + Number(part), 0);
  throw new InvalidArgumentError("Give the time after the job's start, such as 90, 2.5m, 1h or 1:30:00.");
}

function parseRows(text: string): number {
  if (!/^[1-9]\d{0,8}$/.test(text)) throw new InvalidArgumentError('Give a number of rows, from 1.');
  return Number(text);
}

function addPattern(pattern: string, earlier: string[] = []): string[] {
  if (/^[./]*$/.test(pattern) && pattern !== '/') throw new InvalidArgumentError('Give a name, a path or a pattern.');
  if (/(^|\/)\.\.(\/|$)/.test(pattern)) throw new InvalidArgumentError('The paths in a profile have no "..".');
  return [...earlier, pattern];
}

export function withNarrowing(command: Command): Command {
  return command
    .option('--path <pattern>', 'only these files or directories, such as "*.bam"; can be repeated', addPattern)
    .option('--exclude <pattern>', 'leave out these files or directories; can be repeated', addPattern)
    .option('--from <time>', "only from this time after the job's start, such as 90, 2.5m or 1:30:00", parseTime)
    .option('--to <time>', 'only up to this time', parseTime)
    .option('--top <rows>', 'this many rows in each list', parseRows);
}
