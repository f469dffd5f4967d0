// Builds the probe with $CC and $CFLAGS, and against the glibc in $IOFS_SYSROOT if that is set.
// Usage: node build.js [DIRECTORY], or node build.js --header DIRECTORY for layout.h alone.
import { execFile } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { buildSync } from 'esbuild';

const source = join(import.meta.dirname, 'src');
const words = (text = '') => text.split(/\s+/).filter(Boolean);
const [compiler, ...compilerFlags] = words(process.env.CC || 'cc');
const sysroot = process.env.IOFS_SYSROOT;

const FLAGS = [
  '-std=c11 -D_GNU_SOURCE -U_FORTIFY_SOURCE -O2 -Wall -Wextra -Werror -shared -fPIC -fvisibility=hidden',
  // A cancelled thread unwinds through a hook.
  '-fasynchronous-unwind-tables',
  // Programs do pass NULL where glibc's headers forbid it.
  '-fno-delete-null-pointer-checks -fno-strict-aliasing',
  // Lazy binding takes kilobytes of a signal handler's stack. Each segment costs every exec a mapping.
  '-Wl,-z,now,-z,noseparate-code,-z,nodelete,--as-needed',
].flatMap(words);

/** Node 20 cannot import TypeScript by itself. */
function importTypeScript(file) {
  const options = { entryPoints: [join(source, file)], bundle: true, format: 'esm', platform: 'node', write: false };
  const [{ text }] = buildSync(options).outputFiles;
  return import(`data:text/javascript,${encodeURIComponent(text)}`);
}

async function writeHeader(directory) {
  const { header } = await importTypeScript('header.ts');
  writeFileSync(join(directory, 'layout.h'), header());
}

/** A layer's C file does not compile without its row. This is the check the other way round. */
async function checkLayers() {
  const { LAYER_CALLS } = await importTypeScript('layer-operations.ts');
  const missing = LAYER_CALLS.find(({ layer }) => !existsSync(join(source, 'layers', `${layer}.c`)))?.layer;
  if (missing) throw new Error(`the layer ${missing} has a row in LAYER_TABLE, but no src/layers/${missing}.c`);
}

async function compile({ file, sources, versionScript, links = [] }, work) {
  const directory = join(source, sources);
  const files = readdirSync(directory).filter((name) => name.endsWith('.c'));
  const against = sysroot ? [`--sysroot=${sysroot}`, `-B${sysroot}/usr/lib64`, `-L${sysroot}/lib64`] : [];
  const flags = [...compilerFlags, ...FLAGS, ...against, ...words(process.env.CFLAGS), `-I${work}`, `-I${source}`];
  if (versionScript) flags.push(`-Wl,--version-script=${versionScript}`);
  const inputs = [...files, ...links.map((name) => `-l${name}`)];
  await promisify(execFile)(compiler, [...flags, '-o', join(work, file), ...inputs], { cwd: directory });
}

async function build(target) {
  mkdirSync(target, { recursive: true });
  const work = mkdtempSync(join(target, '.probe-'));
  try {
    await Promise.all([writeHeader(work), checkLayers()]);
    const libraries = Object.values((await importTypeScript('libraries.ts')).LIBRARIES);
    await Promise.all(libraries.map((library) => compile(library, work)));
    // Running programs keep the files that they have mapped.
    for (const { file } of libraries) renameSync(join(work, file), join(target, file));
  } catch (error) {
    console.error(error.code === 'ENOENT' ? `there is no C compiler named ${compiler}` : error.stderr || error.message);
    process.exitCode = 1;
  } finally {
    rmSync(work, { recursive: true, force: true });
  }
}

const [first = join(import.meta.dirname, '../cli/dist'), second] = process.argv.slice(2);
await (first === '--header' ? writeHeader(second) : build(first));
