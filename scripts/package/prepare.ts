/**
 * Completes packages/cli/dist for `npm pack`, so that the package depends on nothing: it then installs offline, and
 * no install script runs.
 */
import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import manifest from '../../package.json' with { type: 'json' };
import { type Package, withDependencies } from './dependencies.ts';
import { undoGlobalLink } from './global-link.ts';
import { completeProbe } from './probe.ts';

/** This file runs from scripts/dist/package. */
const REPO = join(import.meta.dirname, '../../..');
const DIST = join(REPO, 'packages/cli/dist');

/** What the bundler leaves out, because these load files of their own. */
const UNBUNDLED = ['koffi', 'fuse-native'];
/** Other systems' binaries, and what only a compiler would read. */
const UNUSED_PACKAGES = /^(fuse-shared-library-(darwin|linux-arm)|napi-macros)$/;
const UNUSED_FILES =
  /^(docs?|examples?|test|benchmark|vendor|libfuse|musl_\w+|prebuilds\/darwin.*|.*\/electron\.napi\.node|.*\.(c|cc|h|hh|S|asm|gyp|ts|map))$/;

const LIBFUSE_NOTICE = `libfuse 2.9.9 (LGPL-2.1), as fuse-native ships it in prebuilds/linux-x64/libfuse.so.
It is loaded dynamically, only by the fuse-native engine, and may be replaced.
Source: https://github.com/libfuse/libfuse/tree/fuse-2.9.9
Licence: https://www.gnu.org/licenses/old-licenses/lgpl-2.1.txt`;

function write(path: string, text: string | Buffer): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
}

function copyUnbundled(packages: Package[]): void {
  rmSync(join(DIST, 'node_modules'), { recursive: true, force: true });
  for (const { directory } of packages) {
    const filter = (path: string): boolean => !UNUSED_FILES.test(relative(directory, path));
    cpSync(directory, join(DIST, relative(REPO, directory)), { recursive: true, filter });
  }
}

function licenceText({ name, version, license, directory }: Package): string {
  const files = readdirSync(directory).filter((file) => /^(licen[cs]e|copying|notice)/i.test(file));
  const texts = files.map((file) => readFileSync(join(directory, file), 'utf8').trim());
  return [`${name} ${version} (${license ?? 'see below'})`, ...texts].join('\n\n');
}

function writeLicences(packages: Package[]): void {
  const foreign = packages.filter(({ name }) => !name.startsWith('@iofs-ts/'));
  const sections = foreign.toSorted((a, b) => a.name.localeCompare(b.name, 'en')).map(licenceText);
  const text = ['iofs includes code from these projects.', ...sections, LIBFUSE_NOTICE].join(`\n\n${'-'.repeat(80)}\n`);
  write(join(DIST, 'THIRD-PARTY-LICENSES.txt'), `${text}\n`);
}

function shipped(names: string[]): Package[] {
  return withDependencies(names, join(REPO, 'packages/agent')).filter(({ name }) => !UNUSED_PACKAGES.test(name));
}

function iofs(command: string): Buffer {
  return execFileSync(join(REPO, 'packages/cli/bin/iofs'), [command]);
}

completeProbe(REPO);
copyUnbundled(shipped(UNBUNDLED));
writeLicences(shipped(['@iofs-ts/cli']));
write(join(DIST, 'share/man/man1/iofs.1'), iofs('manual'));
write(join(DIST, 'share/bash-completion/completions/iofs'), iofs('completion'));
undoGlobalLink(REPO, manifest.name);
