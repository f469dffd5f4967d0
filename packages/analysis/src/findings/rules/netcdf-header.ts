import { nameFiles } from '../../format/names.ts';
import { formatBytes } from '../../format/units.ts';
import type { FileSummary } from '../../summary.ts';
import { sum } from '../../summary/activity.ts';
import { BENEATH } from '../detect/library-calls.ts';
import { LOCAL_DISK, type Rule, weighBy } from '../rule.ts';
import { isNetcdfName } from '../toolkits.ts';

const MIN_BYTES = 4 * 1024 * 1024;
/** The library moves the data from its last block to its first, and reads each block where it was and where it goes. */
const MIN_BACKWARD_SHARE = 0.25;
/** Room for some hundred variables or attributes. */
const HEADER_ROOM_BYTES = 65_536;

const FIRST = 'Define all variables and attributes before the first data is written';

function wasShifted({ path, read, write }: FileSummary): boolean {
  const isBackward = read.patterns.reverse >= MIN_BACKWARD_SHARE * read.count;
  return isNetcdfName(path) && isBackward && write.bytes > 0 && read.bytes >= write.bytes / 2;
}

export const netcdfHeader: Rule = {
  id: 'netcdf-header',
  title: 'A netCDF-3 header that keeps growing',
  direction: null,
  siteWeight: weighBy('bytes', 'write'),
  darshan: { never: 'Darshan does not tell backward from random reads' },
  explains: [...BENEATH, 're-reads', 're-writes'],
  advice: `${FIRST}.`,
  adviceFor: {
    netCDF: `${FIRST}, or leave room in the header: \`nc__enddef(ncid, ${HEADER_ROOM_BYTES}, 4, 0, 4)\`.`,
    netCDF4: `Each new variable or attribute moves all the data. Make the file with \`format='NETCDF4'\`, in which nothing moves.`,
  },
  withoutCode: {
    NCO: `Leave room in the header once, with \`--hdr_pad=${HEADER_ROOM_BYTES}\`, and make all changes in one command.`,
  },
  localDisk: { any: LOCAL_DISK },
  needsExactMode: true,
  detect({ files, layerCalls = [] }) {
    const inHdf5 = new Set(layerCalls.filter(({ layer }) => layer === 'hdf5').map(({ path }) => path));
    const atFault = files.filter((file) => wasShifted(file) && !inHdf5.has(file.path));
    const bytes = sum(atFault, ({ write }) => write.rewrittenBytes);
    if (bytes < MIN_BYTES) return undefined;
    const seconds = sum(
      atFault,
      ({ read, write }) => ((read.seconds + write.seconds) * write.rewrittenBytes) / write.bytes,
    );
    const size = sum(atFault, ({ write }) => write.bytes - write.rewrittenBytes);
    return {
      message:
        `The netCDF library moved ${formatBytes(bytes)} within ${nameFiles(atFault)}, for ${formatBytes(size)} of ` +
        'data. It does so to make room when the header grows.',
      evidence: { bytes, files: atFault.length },
      seconds,
      spareSeconds: seconds,
      calls: sum(atFault, ({ read, write }) => read.count + write.count),
      trips: 0,
      files: atFault,
      blame: ({ write }) => write.rewrittenBytes,
    };
  },
};
