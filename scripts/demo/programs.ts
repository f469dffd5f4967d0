/** The demo's program, which opens its log anew for each line, and the change that mends it. */

export interface Demo {
  source: string;
  engine: string;
  build?: string[];
  command: string[];
  /** Lines of the source, and the lines that take the place of each. */
  mend: [string, string[]][];
}

const LOOP = '  for (long step = 0; step < steps; step++) {';

export const IN_C: Demo = {
  source: 'cooling.c',
  engine: 'preload',
  build: ['cc', '-g', '-O1', '-o', 'cooling', 'cooling.c'],
  command: ['./cooling', '150000'],
  mend: [
    [LOOP, ['  FILE *log = fopen("cooling.log", "a");', LOOP]],
    ['    FILE *log = fopen("cooling.log", "a");', []],
    ['    fclose(log);', []],
    ['  return 0;', ['  return log && fclose(log) != 0;']],
  ],
};

/** For a machine with no compiler. FUSE takes far longer over each step. */
export const IN_JAVASCRIPT: Demo = {
  source: 'cooling.cjs',
  engine: 'direct',
  command: [process.execPath, 'cooling.cjs', '30000'],
  mend: [
    ['let celsius = 90;', ['let celsius = 90;', "let lines = '';"]],
    [
      "  appendFileSync('cooling.log', `${step} ${celsius.toFixed(3)}\\n`);",
      ['  lines += `${step} ${celsius.toFixed(3)}\\n`;'],
    ],
    ['}', ['}', "appendFileSync('cooling.log', lines);"]],
  ],
};

/** The mended source, and the change as a diff. */
export function mended(source: string, { mend }: Demo): { text: string; diff: string[] } {
  const changes = new Map(mend);
  const lines = source.trimEnd().split('\n');
  const diff = lines.slice(lines.findIndex((line) => changes.has(line))).flatMap((line) => {
    const replacement = changes.get(line) ?? [line];
    const removed = replacement.includes(line) ? [] : [`- ${line}`];
    return [...removed, ...replacement.map((each) => `${each === line ? ' ' : '+'} ${each}`)];
  });
  return { text: `${lines.flatMap((line) => changes.get(line) ?? [line]).join('\n')}\n`, diff };
}
