// What libiofs.so imports and exports, and that each of its hooks counts the right operation on the right file.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { SYSROOT } from '../runtimes/runtimes.ts';
import { need, REPO } from '../support/need.ts';
import { succeed } from '../support/process.ts';
import { compiler, filesOf, preloaded, stage } from './support.ts';

const PROBE = join(REPO, 'packages/cli/dist/libiofs.so');
const TABLE = join(REPO, 'packages/probe/src/hook_table.h');
const compile = compiler();

async function symbolsOf(file, which = '--defined-only') {
  const { stdout } = await succeed(['nm', '--dynamic', which, file]);
  const rows = [...stdout.matchAll(/^(\w*) +([^A]) (\w+)(@*)(.*)$/gm)];
  return rows.map(([, address, type, name, at, version]) => ({ address, type, name, isDefault: at !== '@', version }));
}

const hooks = async () => (await symbolsOf(PROBE)).filter(({ name }) => !/^(iofs_|__asan_)/.test(name));

test('it imports no allocator, lock or stdio, and needs no library but libc', async (context) => {
  need(context, 'nm', 'readelf');
  const imports = await symbolsOf(PROBE, '--undefined-only');
  const allowed = /^(__errno_location|_*environ|getauxval|__stack_chk_fail)$/;
  const allowedIfWeak = /^(_r_debug|_dl_debug_addr|__cxa_finalize|__gmon_start__|_ITM_\w+)$/;
  expect(imports.length).toBeGreaterThan(3);
  expect(imports.filter(({ name, type }) => !(type === 'w' ? allowedIfWeak : allowed).test(name))).toEqual([]);
  const { stdout } = await succeed(['readelf', '--dynamic', PROBE]);
  expect(stdout.match(/(?<=Shared library: \[)[^\]]+/g)).toEqual(['libc.so.6']);
});

test('all that a weak symbol or dlsym can find in it is in glibc 2.28, or has a stand-in', async (context) => {
  need(context, 'nm', SYSROOT);
  const present = new Set((await symbolsOf(`${SYSROOT}/lib64/libc.so.6`)).map(({ name }) => name));
  const standIns = readFileSync(join(REPO, 'packages/probe/src/stand_ins.c'), 'utf8');
  const isBacked = (name) => present.has(name) || standIns.includes(`{"${name.replace(/64$/, '')}", `);
  expect((await hooks()).filter(({ name, isDefault }) => isDefault && !isBacked(name))).toEqual([]);
});

test('a function whose versions differ in libc has a hook for each', async (context) => {
  need(context, 'nm', 'cc');
  const libc = await symbolsOf((await succeed(['cc', '-print-file-name=libc.so.6'])).stdout.trim());
  const own = await hooks();
  const versionsOf = (symbols, wanted) => symbols.filter(({ name }) => name === wanted);
  const differing = own.filter(({ name }) => new Set(versionsOf(libc, name).map(({ address }) => address)).size > 1);
  if (process.arch === 'x64') expect(differing.map(({ name }) => name)).toContain('posix_spawn');
  for (const { name } of differing) {
    const [ours, theirs] = [own, libc].map((all) => versionsOf(all, name).map(({ version }) => version));
    expect(new Set(ours), name).toEqual(new Set(theirs));
  }
});

/** Hooks that count no call on a file of this program's choice.  */
const NOT_CALLED = [
  /^(aio_|lio_|io_|prctl$|seccomp$|set(res?)?uid$)/,
  /^(v?fork|_Fork|clone3?|pidfd_spawnp?|daemon|_exit|_Exit)$/,
  /^(sendm+sg|chroot|pivot_root|setns|fts(64)?_open|tmpfile(64)?|openat2|syscall)$/,
];

test('each hook counts its operation once, on its file', async (context) => {
  need(context, 'cc', 'nm');
  const place = stage();
  const { stdout, report } = await preloaded(place, [await compile('every-hook.c', ['-ldl'])]);
  const rows = stdout
    .trim()
    .split('\n')
    .map((line) => line.split(' '));
  const counted = {};
  const add = (path, operation, count) => {
    // The rest of a name from `mkstemp` is random.
    const calls = (counted[path.replace(/\/new.*/, '/new')] ??= []);
    calls.push(...Array(count).fill(operation));
  };
  for (const [path, { read, write, calls }] of Object.entries<any>(filesOf(place, report))) {
    for (const [operation, { count }] of Object.entries<any>({ read, write, ...calls })) add(path, operation, count);
  }
  for (const { path, count } of report.mappings) add(path.slice(place.data.length + 1), 'mapping', count);
  const wrong = rows.flatMap(([label, name, ...expected]) => {
    // A question mark is on a call that only some releases of glibc make.
    const found = (counted[`${label}/${name}`] ?? []).filter((operation) => !expected.includes(`?${operation}`));
    const wanted: string[] = expected.filter((operation) => !operation.startsWith('?'));
    return String(found.sort()) === String(wanted.sort()) ? [] : `${label}: ${found.join()} for ${wanted.join()}`;
  });
  expect(wrong).toEqual([]);
  expect(report.unseen).toEqual([]);

  const labels = new Set(rows.map(([label]) => label));
  const table = ['-E', '-P', '-DFUNCTION(...)=', '-DVERSION(...)=', '-DSYSTEM_CALL(name, ...)=SYS_##name', TABLE];
  const systemCalls = (await succeed(['cc', ...table])).stdout.match(/SYS_\w+/g);
  const names = [...(await hooks()).map(({ name }) => name), ...systemCalls];
  const isExempt = (name) => NOT_CALLED.some((pattern) => pattern.test(name.replace('SYS_', '')));
  expect(names.filter((name) => !labels.has(name) && !isExempt(name))).toEqual([]);
});
