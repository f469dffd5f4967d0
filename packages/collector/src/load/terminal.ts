/** The load as `iofs top --collector` shows it. */
import { formatShare, plural } from '@iofs-ts/analysis/format/units';
import { clip, paint, table, type TextOptions, wrap } from '@iofs-ts/report/terminal/layout';
import type { FilesystemLoad, JobLoad, SiteLoad } from './view.ts';
import { COLUMNS, filesystemKind, isSlower, latencyText, noLoadText, ONLY_MONITORED, totalsText } from './wording.ts';

const MOST_ROWS = 10;
const FEWEST_ROWS = 3;
const NAME_WIDTH = 24;
const USER_WIDTH = 12;

function cells(job: JobLoad): string[] {
  const figures = Object.values(COLUMNS).map(([, format]) => format(job));
  const name = clip(job.name, NAME_WIDTH) + (job.running ? '' : ' (ended)');
  const finding = job.finding?.id ?? (job.judged ? '-' : '?');
  return [name, clip(job.user, USER_WIDTH), formatShare(job.share, 1), figures[0]!, finding, ...figures.slice(1)];
}

function section(load: FilesystemLoad, rows: number, options: TextOptions): string[] {
  const { width } = options;
  // A narrow terminal loses the last columns.
  const head = ['Job', 'User', 'Share', 'Metadata', 'Worst finding', 'Bytes', 'Time'];
  const { name, finding } = load.jobs[0]!;
  const more = Math.max(0, load.jobs.length - rows) + load.moreJobs;
  const latency = wrap(latencyText(load), width);
  const isSlow = Object.values(load.othersLatency).some(isSlower);
  return [
    '',
    paint(clip(`${load.mountPoint} (${filesystemKind(load)})`, width), 'bold', options),
    ...wrap(totalsText(load), width),
    ...(isSlow ? latency.map((line) => paint(line, 'yellow', options)) : latency),
    ...table(head, load.jobs.slice(0, rows).map(cells), options),
    ...(more > 0 ? [paint(`and ${plural(more, 'lighter job')}`, 'dim', options)] : []),
    ...(finding
      ? [...wrap(`${name}, lately, on a busy node: ${finding.message}`, width), ...wrap(finding.advice, width, '→ ')]
      : []),
  ];
}

/** On a screen, the filesystems share the rows. The lightest are left out if even a few rows of each do not fit. */
export function loadLines({ filesystems, user }: SiteLoad, options: TextOptions & { height: number }): string[] {
  const { width, height } = options;
  const top = wrap(ONLY_MONITORED, width).map((line) => paint(line, 'dim', options));
  if (filesystems.length === 0) return [...top, '', ...wrap(noLoadText(user), width)];
  const withRows = (rows: number): string[][] => filesystems.map((load) => section(load, rows, options));
  const fits = (sections: string[][]): boolean => top.length + sections.flat().length <= height;
  let rows = height === Infinity ? MOST_ROWS : Math.max(FEWEST_ROWS, height);
  while (rows > FEWEST_ROWS && !fits(withRows(rows))) rows = Math.max(FEWEST_ROWS, Math.floor(0.9 * rows));
  const sections = withRows(rows);
  const note = (): string[] => {
    const rest = filesystems.length - sections.length;
    return rest > 0 ? [paint(`and ${plural(rest, 'lighter filesystem')}`, 'dim', options)] : [];
  };
  while (sections.length > 1 && !fits([...sections, note()])) sections.pop();
  return [...top, ...sections.flat(), ...note()].slice(0, height);
}
