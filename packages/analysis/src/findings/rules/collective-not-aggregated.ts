import { SMALL_ACCESS_BYTES } from '@iofs-ts/core/batch';
import { nameFiles } from '../../format/names.ts';
import { formatBytes } from '../../format/units.ts';
import { sum } from '../../summary/activity.ts';
import { BENEATH, isShared, tookPart, worseDirection } from '../detect/library-calls.ts';
import { countOf, isCollective, pathInWords, systemCallsOf } from '../layer-paths.ts';
import type { Rule } from '../rule.ts';

const MIN_SYSTEM_CALLS = 1000;
/** Merging the pieces of even two ranks halves the calls. */
const MIN_SYSTEM_CALLS_FOR_EACH = 0.9;

const HINTS = 'With ROMIO, set the hints `romio_cb_write` and `romio_cb_read` to `enable`';

export const collectiveNotAggregated: Rule = {
  id: 'collective-not-aggregated',
  title: 'Collective calls that are not merged',
  direction: null,
  siteWeight: (row) => row.seconds,
  darshan: 'always',
  explains: BENEATH,
  advice: `Give each call more data: describe all of a rank's pieces with \`MPI_File_set_view\`. ${HINTS}.`,
  adviceFor: { HDF5: `Select all of a rank's pieces in one hyperslab. ${HINTS}.` },
  withoutCode: { any: `${HINTS}, in a file that \`ROMIO_HINTS\` names.` },
  detect(totals) {
    const fault = worseDirection(totals, (path) => {
      const mpiio = path.calls.filter(({ layer }) => layer === 'mpiio');
      const bytes = sum(path.files, (file) => file[path.direction].bytes);
      const unmerged = systemCallsOf(path) >= MIN_SYSTEM_CALLS_FOR_EACH * countOf(mpiio);
      const isSmall = bytes < SMALL_ACCESS_BYTES * systemCallsOf(path);
      const collective = mpiio.filter((row) => row.collective);
      const mostly = isCollective(path) && countOf(mpiio) - countOf(collective) < systemCallsOf(path) / 2;
      return mostly && isShared(path) && unmerged && isSmall ? collective : [];
    });
    if (!fault || systemCallsOf(fault.path) < MIN_SYSTEM_CALLS) return undefined;
    const { path, atFault } = fault;
    const systemCalls = systemCallsOf(path);
    const meanBytes = sum(path.files, (file) => file[path.direction].bytes) / systemCalls;
    return {
      message: `In ${nameFiles(path.files)}, ${pathInWords(path)} of ${formatBytes(meanBytes)}.`,
      evidence: { calls: countOf(atFault), systemCalls, meanBytes },
      seconds: sum(atFault, (row) => row.seconds),
      calls: systemCalls,
      trips: path.direction === 'write' ? systemCalls : 0,
      files: path.files,
      blame: tookPart,
      layerCalls: atFault,
    };
  },
};
