/**
 * Runs launch.cjs from bytecode that the build made with `--compile`, which Node 20 cannot do by itself.
 * Another release of Node finds none, and compiles the source as usual.
 */
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import type * as V8 from 'node:v8';
import { Script } from 'node:vm';
import { builtFile } from '@iofs-ts/core/installation';

const filename = builtFile('launch.cjs');
const bytecode = builtFile(`launch-${process.version}-${process.arch}.cache`);
// bundle.js escapes all but ASCII, and this decoding is the quickest.
const source = `(function (require, __filename) {${readFileSync(filename, 'latin1')}\n})`;
const load = createRequire(filename);

if (process.argv[2] === '--compile') {
  const { setFlagsFromString } = load('node:v8') as typeof V8;
  setFlagsFromString('--no-lazy');
  const script = new Script(source, { filename });
  // V8 refuses bytecode that was stored under other flags.
  setFlagsFromString('--lazy');
  writeFileSync(bytecode, script.createCachedData());
} else {
  const script = new Script(source, {
    filename,
    cachedData: existsSync(bytecode) ? readFileSync(bytecode) : undefined,
  });
  (script.runInThisContext() as (require: NodeJS.Require, filename: string) => void)(load, filename);
}
