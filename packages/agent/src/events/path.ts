import { bytesToText } from '@iofs-ts/core/text/printable';

/** No path has a NUL, so this marks a name that has lost its start. */
export const CUT_MARK = '\0';
/** Random, so that nobody can choose names whose keys collide. */
const [LOW_SEED = 0, HIGH_SEED = 0] = [0, 1].map(() => (Math.random() * 2 ** 32) | 0);

/** A file in a watched directory. The aggregator knows it by its 64-bit key, and reads its name only to write a row. */
export class Path {
  readonly mount: number;
  /** Relative to the watched directory, with one character per byte. */
  readonly name: string;
  readonly keyLow: number;
  readonly keyHigh: number;

  constructor(mount: number, name: string) {
    let low = LOW_SEED ^ mount;
    let high = HIGH_SEED ^ name.length;
    for (let at = 0; at < name.length; at += 2) {
      const pair = name.charCodeAt(at) | (at + 1 < name.length ? name.charCodeAt(at + 1) << 16 : 0);
      low = Math.imul(((low << 13) | (low >>> 19)) ^ pair, 0x9e3779b1);
      high = Math.imul((high ^ (high >>> 15)) + low, 0x85ebca6b);
    }
    this.mount = mount;
    this.name = name;
    this.keyLow = low;
    this.keyHigh = high;
  }

  /** The absolute path, as a batch has it. */
  textUnder(directory: string): string {
    const { name } = this;
    if (name === '') return directory;
    const text = /[\x80-\xff]/.test(name) ? bytesToText(Buffer.from(name, 'latin1')) : name;
    return `${directory === '/' ? '' : directory}/${text.startsWith(CUT_MARK) ? `…${text.slice(1)}` : text}`;
  }
}
