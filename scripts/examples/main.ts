/** `npm run examples`: checks and times the code before and after each fix in docs/findings.md. */
import { existsSync } from 'node:fs';
import { Command } from 'commander';
import { formatCount, formatSeconds } from '@iofs-ts/analysis/format/units';
import { type NetworkFs, startNetworkFs } from '../../test/support/network-fs.ts';
import { CONDA_PREFIX } from '../corpus/stage.ts';
import { type ExampleRun, MOOSEFS_DELAY_US, runExample } from './example.ts';
import { EXAMPLE_SETTINGS, NOT_RAISED } from './settings.ts';

const parser = new Command('npm run examples --')
  .description(
    'Checks that each example of docs/findings.md raises its finding, that the fixed one does not, and that both give ' +
      'the same result. Then times both, on local disk and on MooseFS. It needs root, and the packages of the corpus.',
  )
  .argument('[findings...]', 'only the examples of these')
  .option('--rounds <count>', 'the fastest of this many runs counts; 0 only checks', '3')
  .parse();
const rounds = Number(parser.opts<{ rounds: string }>().rounds);
const ids = parser.args.length > 0 ? parser.args : Object.keys(EXAMPLE_SETTINGS);
const unknown = ids.filter((id) => !Object.hasOwn(EXAMPLE_SETTINGS, id));
if (unknown.length > 0) parser.error(`no example can be run for ${unknown.join(', ')}`, { exitCode: 2 });
if (!(rounds >= 0)) parser.error('--rounds needs a number', { exitCode: 2 });
if (ids.some((id) => EXAMPLE_SETTINGS[id]!.conda) && !existsSync(CONDA_PREFIX)) {
  const packages = Object.values(EXAMPLE_SETTINGS).flatMap(({ conda }) => conda ?? []);
  parser.error(`some examples need: micromamba create -p ${CONDA_PREFIX} -c conda-forge ${packages.join(' ')}`, {
    exitCode: 2,
  });
}

async function faultsOf(id: string, server: NetworkFs): Promise<string[]> {
  const where = { server, isMonitored: true };
  const [before, after] = [await runExample(id, 'Before', where), await runExample(id, 'After', where)];
  return [
    !NOT_RAISED.includes(id) && !before.raised.includes(id) && `not raised, only: ${before.raised.join(' ')}`,
    after.raised.includes(id) && 'still raised after the fix',
    before.result !== after.result && 'the results differ',
  ].filter((fault) => fault !== false);
}

/** Before and after take turns, so that a busy moment hits both. */
async function pairsOf(id: string, server?: NetworkFs): Promise<ExampleRun[][]> {
  const where = { server, isMonitored: false };
  const pairs: ExampleRun[][] = [];
  while (pairs.length < rounds)
    pairs.push([await runExample(id, 'Before', where), await runExample(id, 'After', where)]);
  return pairs;
}

function least(pairs: ExampleRun[][], figure: 'seconds' | 'requests'): string {
  const format = figure === 'seconds' ? formatSeconds : formatCount;
  const sides = pairs.length > 0 ? [0, 1] : [];
  return sides.map((side) => format(Math.min(...pairs.map((pair) => pair[side]![figure])))).join(' to ');
}

const server = await startNetworkFs('moosefs', { delayUs: MOOSEFS_DELAY_US });
try {
  console.log('| finding | local disk | MooseFS | requests to MooseFS | faults |\n|---|---|---|---|---|');
  for (const id of ids) {
    // Some findings are raised only where the storage is slow.
    const faults = await faultsOf(id, server);
    const [local, remote] = [await pairsOf(id), await pairsOf(id, server)];
    const cells = [least(local, 'seconds'), least(remote, 'seconds'), least(remote, 'requests'), faults.join('; ')];
    console.log(`| ${id} | ${cells.join(' | ')} |`);
    if (faults.length > 0) process.exitCode = 1;
  }
} finally {
  await server.stop();
}
