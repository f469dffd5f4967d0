/** Recognises a compressed file by its first bytes, so that a reader can say what is wrong with it. */
import { IofsError } from './errors.ts';

const COMPRESSORS = [
  { name: 'gzip', signature: '1f8b', command: 'gunzip' },
  { name: 'bzip2', signature: '425a68', command: 'bunzip2' },
  { name: 'xz', signature: 'fd377a585a00', command: 'unxz' },
  { name: 'zstd', signature: '28b52ffd', command: 'unzstd' },
  { name: 'lz4', signature: '04224d18', command: 'unlz4' },
  { name: 'zip', signature: '504b0304', command: 'unzip' },
];

export function refuseIfCompressed(path: string, start: Buffer): void {
  const hex = start.toString('hex', 0, 8);
  const found = COMPRESSORS.find(({ signature }) => hex.startsWith(signature));
  if (!found) return;
  throw new IofsError(
    'compressed',
    `${path} is compressed with ${found.name}: unpack it first, with \`${found.command}\``,
  );
}
