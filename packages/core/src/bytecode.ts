/**
 * Runs a bundle from bytecode that the build has stored, which Node 20 cannot do by itself. Another release of Node finds
 * none, and compiles the source as usual.
 */
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import type * as V8 from 'node:v8';
import { Script } from 'node:vm';
import { builtFile } from './installation.ts';

type Bundle = (require: NodeJS.Require, filename: string, module: { exports: unknown }) => void;

const bytecodeOf = (name: string): string => builtFile(`${name}-${process.version}-${process.arch}.cache`);

function scriptOf(name: string, cachedData?: Buffer): Script {
  const filename = builtFile(`${name}.cjs`);
  // bundle.js escapes all but ASCII, and this decoding is the quickest.
  const source = `(function (require, __filename, module) {${readFileSync(filename, 'latin1')}\n})`;
  return new Script(source, { filename, cachedData });
}

/** `name` is that of an `.entry.ts` file. Returns what it exports. */
export function runBundle(name: string): unknown {
  const [filename, bytecode, module] = [builtFile(`${name}.cjs`), bytecodeOf(name), { exports: {} }];
  const script = scriptOf(name, existsSync(bytecode) ? readFileSync(bytecode) : undefined);
  (script.runInThisContext() as Bundle)(createRequire(filename), filename, module);
  return module.exports;
}

export function storeBytecode(name: string): void {
  const { setFlagsFromString } = createRequire(import.meta.url)('node:v8') as typeof V8;
  setFlagsFromString('--no-lazy');
  const script = scriptOf(name);
  // V8 refuses bytecode that was stored under other flags.
  setFlagsFromString('--lazy');
  writeFileSync(bytecodeOf(name), script.createCachedData());
}
