import { execFileSync, spawnSync } from 'node:child_process';
import { chmodSync, mkdtempSync, readFileSync, realpathSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';

/** The mount points at or below a directory, innermost first. */
export function mountsUnder(directory) {
  return readFileSync('/proc/self/mountinfo', 'utf8')
    .split('\n')
    .map((line) =>
      (line.split(' ')[4] ?? '').replace(/\\(\d{3})/g, (_, octal) => String.fromCharCode(parseInt(octal, 8))),
    )
    .filter((path) => path === directory || path.startsWith(`${directory}/`))
    .toReversed();
}

/** A temporary directory that other users can enter, and a function that unmounts what is in it and removes it. */
export function makeScratch(parent = tmpdir()) {
  const path = realpathSync(mkdtempSync(join(parent, 'iofs-test-')));
  chmodSync(path, 0o755);
  const remove = () => {
    for (const mount of mountsUnder(path)) {
      const [command, ...flags] = process.getuid() === 0 ? ['umount', '-lc'] : ['fusermount3', '-uz'];
      spawnSync(command, [...flags, mount], { timeout: 10_000 });
    }
    spawnSync('chmod', ['-R', 'u+rwx', path], { timeout: 30_000 });
    execFileSync('rm', ['-rf', '--one-file-system', path], { timeout: 110_000 });
  };
  return { path, remove };
}

/** A temporary directory for the current test. */
export function scratch(parent = tmpdir()) {
  const { path, remove } = makeScratch(parent);
  onTestFinished(remove);
  return path;
}
