// Real Apptainer, and small images for it that are made of this machine's programs.
import { chmodSync, copyFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { succeed } from './process.ts';

export const APPTAINER = '/var/cache/iofs-ci/apptainer/bin/apptainer';

/** Makes `image` a directory with these programs and their libraries. Each is a path, or `[from, path inside]`. */
export async function makeImage(image, programs) {
  for (const directory of ['etc', 'proc', 'sys', 'dev', 'tmp', 'var/tmp']) {
    mkdirSync(join(image, directory), { recursive: true });
  }
  for (const file of ['etc/passwd', 'etc/group']) writeFileSync(join(image, file), '');
  const own = programs.filter((program) => typeof program === 'string');
  const libraries = own.length > 0 ? (await succeed(['ldd', ...own])).stdout.match(/\/\S+(?= \()/g) : [];
  for (const file of [...programs, ...new Set(libraries)]) {
    const [from, to] = typeof file === 'string' ? [file, file] : file;
    mkdirSync(dirname(join(image, to)), { recursive: true });
    copyFileSync(from, join(image, to));
    chmodSync(join(image, to), 0o755);
  }
  return image;
}
