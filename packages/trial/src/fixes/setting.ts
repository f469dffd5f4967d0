/** A variable or a hint that the program's runtime reads. The journal tells which ones it asked for. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Finding } from '@iofs-ts/analysis/summary';
import { orNone } from '@iofs-ts/core/errors';
import { quotedForScript } from '@iofs-ts/core/text/shell-quote';
import { variableOf } from '@iofs-ts/launch/process/inherited-state';
import { toBytes } from '@iofs-ts/linux/calls';
import { raw } from '../files.ts';
import type { Evidence, FixMaker } from './fix.ts';

const BUFFER_BYTES = String(1 << 20);
const WRITES = ['small-writes'];
const READS_AND_WRITES = ['small-writes', 'small-reads'];

/** An empty value unsets the variable. */
const VARIABLES: { name: string; value: string; findings: string[]; language: 'Fortran' | 'Python' }[] = [
  { name: 'GFORTRAN_UNBUFFERED_ALL', value: '', findings: READS_AND_WRITES, language: 'Fortran' },
  { name: 'GFORTRAN_UNBUFFERED_PRECONNECTED', value: '', findings: WRITES, language: 'Fortran' },
  { name: 'GFORTRAN_FORMATTED_BUFFER_SIZE', value: BUFFER_BYTES, findings: READS_AND_WRITES, language: 'Fortran' },
  { name: 'GFORTRAN_UNFORMATTED_BUFFER_SIZE', value: BUFFER_BYTES, findings: READS_AND_WRITES, language: 'Fortran' },
  { name: 'FORT_BUFFERED', value: 'true', findings: WRITES, language: 'Fortran' },
  { name: 'PYTHONUNBUFFERED', value: '', findings: WRITES, language: 'Python' },
];

const ROMIO_HINTS: Record<string, string[]> = {
  'collective-not-aggregated': ['romio_cb_write enable', 'romio_cb_read enable'],
  'sieved-writes': ['romio_ds_write disable'],
};

export const SETTING_VARIABLES = ['ROMIO_HINTS', ...VARIABLES.map(({ name }) => name)];

/** The hints that the user already has are kept, unless they are for the same keys. */
function hints({ id, files }: Finding, { journal, env, scratch }: Evidence): ReturnType<FixMaker> {
  if (!journal.variables.has('ROMIO_HINTS')) return undefined;
  const own = variableOf(env, 'ROMIO_HINTS');
  const keys = new Set(ROMIO_HINTS[id]!.map((line) => line.split(' ')[0]));
  const given = own ? orNone(() => readFileSync(raw(own), 'utf8').split(/\r?\n/)) : [];
  const all = [...ROMIO_HINTS[id]!, ...given.filter((line) => line.trim() && !keys.has(line.trim().split(/\s/)[0]))];
  const path = join(scratch, `romio-hints-${id}`);
  writeFileSync(path, `${all.join('\n')}\n`);
  return {
    label: `set ROMIO's ${[...keys].join(' and ')}`,
    files,
    variables: { ROMIO_HINTS: toBytes(path) },
    advice: 'Put these lines before the command:',
    lines: [
      `printf '%s\\n' ${all.map(quotedForScript).join(' ')} >romio-hints`,
      'export ROMIO_HINTS="$PWD/romio-hints"',
    ],
  };
}

export const setting: FixMaker = (finding, evidence) => {
  if (ROMIO_HINTS[finding.id]) return hints(finding, evidence);
  // The language is asked too: NumPy loads Fortran's runtime, which then reads its variables.
  const fitting = VARIABLES.filter(
    ({ name, value, findings, language }) =>
      findings.includes(finding.id) &&
      language in finding.adviceFor &&
      evidence.journal.variables.has(name) &&
      (variableOf(evidence.env, name) ?? '') !== value,
  );
  const [first] = fitting;
  if (!first) return undefined;
  const more = fitting.length > 1 ? ` and ${fitting.length - 1} more` : '';
  return {
    label: `${first.value ? 'set' : 'unset'} ${first.name}${more}`,
    files: finding.files,
    variables: Object.fromEntries(fitting.map(({ name, value }) => [name, value])),
    advice: 'Put these lines before the command:',
    lines: fitting.map(({ name, value }) => (value ? `export ${name}=${value}` : `unset ${name}`)),
  };
};
