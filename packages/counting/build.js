// Writes src/assembly/generated/, and compiles src/assembly to dist/counting.wasm.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import asc from 'assemblyscript/asc';
import { buildSync } from 'esbuild';

// Node 20 cannot import TypeScript by itself.
const entryPoints = [join(import.meta.dirname, 'src/generate.ts')];
const [{ text }] = buildSync({ entryPoints, bundle: true, format: 'esm', platform: 'node', write: false }).outputFiles;
const { generate } = await import(`data:text/javascript,${encodeURIComponent(text)}`);
const generated = join(import.meta.dirname, 'src/assembly/generated');
mkdirSync(generated, { recursive: true });
for (const [name, lines] of Object.entries(generate())) writeFileSync(join(generated, name), lines.join('\n'));

const FLAGS = [
  'src/assembly/index.ts --outFile dist/counting.wasm --optimizeLevel 3 --shrinkLevel 0',
  // No garbage collector: every class is `@unmanaged`. A failed check traps, which ends the worker.
  '--runtime minimal --use abort=',
  // `counting.ts` makes the memory, since its size depends on `ulimit -v`.
  '--importMemory --zeroFilledMemory',
  // Keeps the names of functions, for stack traces and profiles.
  '--debug',
].flatMap((line) => line.split(' '));
const { error } = await asc.main([...FLAGS, '--baseDir', import.meta.dirname], { stderr: process.stderr });
if (error) process.exitCode = 1;
