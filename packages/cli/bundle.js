// Bundles the workspace into dist/: the command, each `*.entry.ts` (a thread or helper process) and each `*.page.ts`.
import { execFileSync } from 'node:child_process';
import { copyFileSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, dirname, join } from 'node:path';
import { build } from 'esbuild';

const packages = join(import.meta.dirname, '..');
const outdir = join(import.meta.dirname, 'dist');
const sources = readdirSync(packages).flatMap((name) => {
  const directory = join(packages, name, 'src');
  return (existsSync(directory) ? readdirSync(directory, { recursive: true }) : []).map((file) =>
    join(directory, file),
  );
});

function entries(suffix, dropped) {
  return sources.filter((file) => file.endsWith(suffix)).map((file) => ({ in: file, out: basename(file, dropped) }));
}

/** The entries that `runBundle` starts. */
const RUN_FROM_BYTECODE = ['launch', 'piscina', 'drain', 'preload-feed'];

const common = { bundle: true, outdir, logLevel: 'warning' };
// The external packages load native code, and so cannot be bundled. Only an option that iofs does not use needs `nice`.
const node = { ...common, platform: 'node', target: 'node20', external: ['koffi', 'fuse-native', '@napi-rs/nice'] };

// Each entry becomes one CommonJS file, which starts faster than a module.
const commonJs = { ...node, format: 'cjs', outExtension: { '.js': '.cjs' } };
// undici is a third of launch.cjs, and only an agent with a server needs it.
const connection = join(packages, 'delivery/src/sinks/connection.ts');
const connectionApart = {
  name: 'connection-apart',
  setup(bundler) {
    bundler.onResolve({ filter: /^\.\/connection\.ts$/ }, ({ resolveDir, path }) =>
      join(resolveDir, path) === connection ? { path: './connection.cjs', external: true } : undefined,
    );
  },
};

// Loads these built-in modules at their first use. Each takes milliseconds to load, and most starts call none of their
// functions.
const lazyBuiltins = {
  name: 'lazy-builtins',
  setup(bundler) {
    bundler.onResolve(
      { filter: /^node:(child_process|crypto|fs\/promises|readline|stream\/consumers)$/ },
      ({ path, namespace }) => (namespace === 'lazy' ? undefined : { path, namespace: 'lazy' }),
    );
    bundler.onLoad({ filter: /^/, namespace: 'lazy' }, async ({ path }) => {
      const names = Object.keys(await import(path)).filter((name) => /^[a-z]/.test(name) && name !== 'default');
      const lazy = (name) => `export const ${name} = (...values) => require('${path}').${name}(...values);`;
      return { contents: names.map(lazy).join('\n') };
    });
  },
};

// piscina starts the worker.js in its own directory. This has it start the bundle of that file instead.
const piscinaWorker = join(dirname(createRequire(import.meta.url).resolve('piscina')), 'worker.js');
const piscinaWorkerBeside = {
  name: 'piscina-worker-beside',
  setup(bundler) {
    bundler.onLoad({ filter: /\/piscina\/dist\/index\.js$/ }, ({ path }) => {
      const [source, place] = [readFileSync(path, 'utf8'), "(__dirname, 'worker.js')"];
      if (!source.includes(place)) throw new Error(`${path} no longer names its worker as ${place}`);
      return { contents: source.replace(place, "(__filename, '../piscina-worker.cjs')") };
    });
  },
};

/** The text of dist/commands.sh. Only the commands' definitions are run for it, so their work is not bundled. */
async function launcherTable() {
  const definitionsOnly = {
    name: 'definitions-only',
    setup: (bundler) =>
      bundler.onResolve({ filter: /^/ }, ({ kind }) => (kind === 'dynamic-import' ? { external: true } : undefined)),
  };
  const entryPoints = [join(import.meta.dirname, 'src/launcher-table.ts')];
  const { outputFiles } = await build({ ...commonJs, entryPoints, plugins: [definitionsOnly], write: false });
  return execFileSync(process.execPath, ['--input-type=commonjs'], { input: outputFiles[0].contents });
}

rmSync(outdir, { recursive: true, force: true });
await Promise.all([
  // Split into chunks, so that a command loads only what it uses.
  build({
    ...node,
    entryPoints: [join(import.meta.dirname, 'src/main.ts')],
    format: 'esm',
    splitting: true,
    define: { BUNDLED: 'true' },
    banner: {
      js: "import { createRequire as makeRequire } from 'node:module'; const require = makeRequire(import.meta.url);",
    },
  }),
  build({ ...commonJs, entryPoints: { connection, 'piscina-worker': piscinaWorker } }),
  build({
    ...commonJs,
    entryPoints: entries('.entry.ts', '.entry.ts'),
    plugins: [connectionApart, lazyBuiltins, piscinaWorkerBeside],
    minifyWhitespace: true,
    lineLimit: 200,
    // Code that runs from stored bytecode has `require`, but no `import()`.
    supported: { 'dynamic-import': false },
    define: { BUNDLED: 'true', 'import.meta.url': 'bundleUrl' },
    banner: { js: "'use strict'; const bundleUrl = require('node:url').pathToFileURL(__filename).href;" },
  }),
  build({ ...common, entryPoints: entries('.page.ts', '.ts'), platform: 'browser', format: 'iife', minify: true }),
]);
// `iofs explain` and the report's page quote this page of the manual.
copyFileSync(join(packages, '../docs/findings.md'), join(outdir, 'findings.md'));
copyFileSync(join(packages, 'counting/dist/counting.wasm'), join(outdir, 'counting.wasm'));
writeFileSync(join(outdir, 'commands.sh'), await launcherTable());
// esbuild leaves some characters beyond ASCII in regular expressions and templates. One of them would double the
// source's size in memory.
const escaped = (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
for (const file of RUN_FROM_BYTECODE.map((name) => join(outdir, `${name}.cjs`))) {
  writeFileSync(file, readFileSync(file, 'utf8').replace(/[\u0080-\uffff]/g, escaped));
}
execFileSync(process.execPath, [join(outdir, 'start.cjs'), '--compile', ...RUN_FROM_BYTECODE]);
