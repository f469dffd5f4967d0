/** A tree that looks like a project's source, for the demonstration and the benchmark. */
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const FILES_PER_DIRECTORY = 25;

/** Always the same files, of about 0.3 to 20 KB; most are small. */
export function writeSourceTree(root: string, files: number): void {
  for (let file = 0; file < files; file++) {
    const directory = join(root, `module${Math.floor(file / FILES_PER_DIRECTORY)}`);
    mkdirSync(directory, { recursive: true });
    const lines = Array.from(
      { length: 8 << [0, 1, 1, 2, 2, 3, 4, 6][file % 8]! },
      (_, line) => `int f${file}_${line}(int x) { return x * ${(file * 7919 + line * 104_729) % 65_521}; }\n`,
    );
    writeFileSync(join(directory, `file${file}.c`), lines.join(''));
  }
}
