// How real trees of processes are cut into tasks and named, and the finding on temporary files.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, expect, test } from 'vitest';
import { monitored } from '../reports/support.ts';
import { need } from '../support/need.ts';
import { scratch } from '../support/scratch.ts';

beforeEach((context) => need(context, 'fuse', 'make'));

function script(text, engine = 'preload', directory = scratch()) {
  return monitored(directory, ['bash', '-ec', `${text}\ntrue`], ['--engine', engine, '--watch', directory]);
}

/** By name: the source of the name, the runs, and the bytes written. */
function tasksOf({ report }) {
  const tasks = report.tasks.filter(({ write }) => write.bytes > 0);
  return Object.fromEntries(tasks.map(({ name, namedBy, runs, write }) => [name, [namedBy, runs, write.bytes]]));
}

const write = (path, bytes) => `dd if=/dev/zero of=${path} bs=${bytes} count=1 status=none`;

test.for(['direct', 'preload'])('under %s, IOFS_TASK names a subtree, and like names are one row', async (engine) => {
  const run = await script(
    `for n in 1 2 3; do IOFS_TASK=shard-$n sh -c "${write('s$n', 100)}; sleep 0.5; true"; done
     IOFS_TASK='größe <b>' sh -c '${write('a', 7)}; ${write('b', 7)}; sleep 0.5; true'`,
    engine,
  );
  expect(tasksOf(run)).toEqual({ 'shard-*': ['IOFS_TASK', 3, 300], 'größe <b>': ['IOFS_TASK', 1, 14] });
  expect(run.report.tasks.find(({ runs }) => runs === 3).wallSeconds).toBeGreaterThan(0.5);
  expect(run.text).toMatch(/^shard-\* ×3 /m);
});

test("make's recipes go by their program and outputs, or by the target if the Makefile exports it", async () => {
  const directory = scratch();
  const rules = `all: out/x.dat out/y.dat sum\nout/%.dat:\n\t${write('$@', 10)}\nsum: out/x.dat\n\tcat out/x.dat > $@\n`;
  writeFileSync(join(directory, 'Makefile'), rules);
  writeFileSync(join(directory, 'named.mk'), `export IOFS_TASK = $@\n${rules}`);
  expect(tasksOf(await script('mkdir out; make -s', 'preload', directory))).toMatchObject({
    'dd → out/*.dat': ['program', 2, 20],
  });
  const named = await script('make -sBf named.mk', 'preload', directory);
  expect(tasksOf(named)).toMatchObject({ 'out/x.dat': ['IOFS_TASK', 1, 10], 'out/y.dat': ['IOFS_TASK', 1, 10] });
});

test("both forms of the head of Nextflow's task script name the process", async () => {
  const heads = ["### ---\\n### name: 'QC:TRIM (liver)'", '# NEXTFLOW TASK: QC:TRIM (lung)', "### name: 'MERGE'"];
  const tasks = heads.map(
    (
      head,
      at,
    ) => `mkdir -p work/0${at}/f; printf "#!/bin/bash\\n${head}\\n${write('out', 5)}\\n" > work/0${at}/f/.command.run
      (cd work/0${at}/f; bash .command.run)`,
  );
  expect(tasksOf(await script(tasks.join('\n')))).toMatchObject({
    'QC:TRIM': ['nextflow', 2, 10],
    MERGE: ['nextflow', 1, 5],
  });
});

test.for(['direct', 'preload'])("under %s, a sort's spill is found, and not once it lies elsewhere", async (engine) => {
  const directory = scratch();
  writeFileSync(join(directory, 'input'), `${'x'.repeat(1023)}\n`.repeat(20 * 1024));
  const found = ({ report }) => report.findings.find(({ id }) => id === 'temporary-files');
  const finding = found(await script('LC_ALL=C sort -S 4M -T . input > output', engine, directory));
  expect(finding).toMatchObject({ evidence: { bytes: 20 * 2 ** 20 }, programs: ['sort'] });
  // The output is removed, written and read here too, but it is there at the end.
  const mended = `rm output; LC_ALL=C sort -S 4M -T ${scratch()} input > output; wc -l output`;
  expect(found(await script(mended, engine, directory))).toBeUndefined();
});
