// The cases that a configuration cannot pass. Each must fail there, and docs/transparency.md has a row for each limit.
import type { Configuration } from './stage.ts';

const always = () => true;
const isCached = ({ mode, kernel }: Configuration) => (mode ?? (kernel ? 'cached' : 'exact')) === 'cached';

/** Each limit says where it holds, and how the last line of each case's failure reads. */
export const LIMITS: Record<string, [(configuration: Configuration) => unknown, Record<string, RegExp>]> = {
  'the edge of the mount': [
    always,
    {
      'data: copy file range crosses the edge of the directory': /cross-device/,
      'data: links and renames cross the edge of the directory': /cross-device/,
    },
  ],
  'device and type': [
    always,
    {
      'attributes: stat gives the device of the source': /got {'st_dev'/,
      'storage: statfs gives the type of the source': /got '0x65735546'/,
    },
  ],
  'objects that live in the kernel': [
    always,
    {
      'special: a FIFO is shared with the source': /No such device or address/,
      'special: a socket is shared with the source': /Connection refused/,
      'special: inotify reports a change on the source': /got False/,
      'locks: flock on a directory excludes the source': /got 0, expected 'EAGAIN'/,
      'locks: a lease is broken by an open on the source': /expected 'EAGAIN'/,
    },
  ],
  'shared maps': [always, { 'mapping: a shared map is shared with the source at once': /got b'\.{4}'/ }],
  'the end of a file': [
    always,
    {
      'source side: the position after an append counts appends on the source': /got 2, expected 3/,
      'source side: RWF APPEND respects appends on the source': /got b'13'/,
    },
  ],
  'moving extents': [always, { 'data: fallocate collapses a range': /got \('E(OP)?NOTSUPP?'/ }],
  FIEMAP: [always, { 'special: FIEMAP counts extents': /got 'E(OP)?NOTSUPP?'/ }],
  epoll: [always, { 'data: epoll refuses a file': /got None/ }],
  'unreadable programs': [
    ({ user }) => user !== 'root',
    { 'permissions: a binary runs without the right to read it': /Permission denied/ },
  ],
  'unchecked modes': [
    ({ user }) => user !== 'root',
    {
      'permissions: the mode of a FIFO or socket binds its owner': /got \(None, None\)/,
      'permissions: dot and dot dot need the right to search': /got \[False, False\]/,
      'permissions: a missing right is reported before a wrong type': /got 'EISDIR'/,
    },
  ],
  'read-only parts': [
    ({ allowOther }) => allowOther,
    { 'storage: access knows a read only filesystem inside the source': /got True/ },
  ],
  'directories moved on the source': [
    ({ engine }) => engine === 'direct',
    { 'source side: a working directory follows a rename after long disuse': /Stale file handle/ },
  ],
  'holders of locks': [
    ({ network }) => network,
    {
      'locks: F GETLK names the holder': /got \(1, 3, 4, 0\)/,
      'locks: F GETLK names a holder on the source': /got \(0, 3, 4, 0\)/,
    },
  ],
  'cached pages': [
    (configuration) => configuration.engine === 'direct' && isCached(configuration),
    {
      'source side: an open file sees growth at once': /got .*, expected/,
      'source side: an open file sees a rewrite': /got b'(one|two)'/,
    },
  ],
};

export function markOf(name, configuration: Configuration) {
  if (!configuration.engine) return undefined;
  return Object.entries(LIMITS).find(([, [holds, cases]]) => name in cases && holds(configuration))?.[0];
}

/** A hang or a crash is never the known way to fail. */
export function symptomOf(name, mark) {
  return new RegExp(`^Traceback[^]*${LIMITS[mark]?.[1][name]?.source ?? ''}.*\\s*$`);
}
