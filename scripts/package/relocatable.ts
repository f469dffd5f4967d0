/** `npm run relocatable`: a directory with iofs and Node that works wherever it is copied to. */
import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { dirname, isAbsolute, join, relative, resolve } from 'node:path';
import { Command } from 'commander';
import { IofsError } from '@iofs-ts/core/errors';
import manifest from '../../package.json' with { type: 'json' };

/** This file runs from scripts/dist/package. */
const REPO = join(import.meta.dirname, '../../..');
const PACKAGE = 'lib/iofs-ts';
/** Every Linux with glibc has these. */
const BASE_LIBRARIES = /^(libc|libm|libdl|librt|libpthread|libstdc\+\+|libgcc_s|libatomic)\.so/;

interface Flags {
  node: string;
  configPath?: string;
}

function refusal(message: string): IofsError {
  return new IofsError('relocatable-refused', message);
}

function checkNode(node: string): void {
  const cure = 'give --node the bin/node of a build from nodejs.org';
  let libraries: string[];
  try {
    libraries = execFileSync('ldd', [node], { encoding: 'utf8', stdio: 'pipe' }).match(/\S+(?= =>)/g) ?? [];
  } catch {
    throw refusal(`${node} is not a Node executable for this machine: ${cure}`);
  }
  const unusual = libraries.filter((name) => !BASE_LIBRARIES.test(name));
  if (unusual.length > 0) throw refusal(`${node} needs ${unusual.join(', ')}, which a cluster may lack: ${cure}`);
}

function nodeLicence(node: string): string {
  const places = ['../LICENSE', '../share/doc/nodejs/LICENSE', '../share/doc/nodejs/copyright'];
  const found = places.map((place) => join(dirname(node), place)).find((path) => fs.existsSync(path));
  if (!found) throw refusal(`found no LICENSE above ${node} to ship with it: give --node an unpacked Node release`);
  return found;
}

function assemble(root: string, node: string, configPath: string | undefined): void {
  const at = (path: string): string => {
    fs.mkdirSync(dirname(join(root, path)), { recursive: true });
    return join(root, path);
  };
  const link = (path: string, target: string): void => fs.symlinkSync(relative(dirname(path), target), at(path));

  execFileSync('npm', ['pack', '--loglevel=error', '--pack-destination', root], {
    cwd: REPO,
    stdio: ['ignore', 'ignore', 2],
  });
  const tarball = at(`${manifest.name}-${manifest.version}.tgz`);
  fs.mkdirSync(at(PACKAGE));
  execFileSync('tar', ['-xzf', tarball, '--strip-components=1', '--no-same-owner', '-C', at(PACKAGE)]);
  fs.rmSync(tarball);

  // Not in bin, where it would hide the user's own Node.
  fs.copyFileSync(node, at('lib/node/node'));
  fs.copyFileSync(nodeLicence(node), at('lib/node/LICENSE'));
  link(`${PACKAGE}/packages/cli/bin/node`, 'lib/node/node');

  for (const [name, path] of Object.entries(manifest.bin)) {
    link(`bin/${name}`, `${PACKAGE}/${path}`);
    link(`share/man/man1/${name}.1`, `${PACKAGE}/packages/cli/dist/share/man/man1/iofs.1`);
    link(
      `share/bash-completion/completions/${name}`,
      `${PACKAGE}/packages/cli/dist/share/bash-completion/completions/iofs`,
    );
  }
  link('share/doc/iofs', `${PACKAGE}/docs`);
  fs.copyFileSync(join(REPO, 'deploy/modulefile'), at(`share/modulefiles/iofs/${manifest.version}`));
  if (configPath) fs.writeFileSync(at(`${PACKAGE}/packages/cli/config-path`), `${configPath}\n`);
  execFileSync('chmod', ['-R', 'a+rX', root]);
  execFileSync(at('bin/iofs'), ['--version'], { env: { PATH: process.env['PATH'] } });
}

function build(directory: string, flags: Flags): void {
  // npm runs scripts in the package's root.
  const from = process.env['INIT_CWD'] ?? '.';
  const root = resolve(from, directory);
  if (fs.existsSync(root)) throw refusal(`${root} exists: give a new directory`);
  if (flags.configPath && !isAbsolute(flags.configPath)) throw refusal('--config-path must be an absolute path');
  checkNode(resolve(from, flags.node));
  const node = fs.realpathSync(resolve(from, flags.node));
  fs.mkdirSync(root, { recursive: true });
  try {
    assemble(root, node, flags.configPath);
  } catch (error) {
    fs.rmSync(root, { recursive: true });
    throw error;
  }
  console.log(`Built ${root}. Copy it anywhere, keeping its symbolic links, and put its bin on the PATH.`);
}

try {
  new Command('npm run relocatable --')
    .description('Builds a directory with iofs and Node, for machines that have no Node and no internet.')
    .argument('<directory>', 'a directory that does not exist yet')
    .option('--node <file>', 'the Node executable to include', process.execPath)
    .option('--config-path <file>', 'the default config file, in place of /etc/iofs.conf')
    .action(build)
    .parse();
} catch (error) {
  console.error(`relocatable: ${(error as Error).message}`);
  process.exitCode = 1;
}
