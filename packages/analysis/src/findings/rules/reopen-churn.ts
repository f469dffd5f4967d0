import { nameFiles } from '../../format/names.ts';
import { formatBytes, formatCount } from '../../format/units.ts';
import { bytesOf, callsOf, opensOf, sum } from '../../summary/activity.ts';
import { LARGE_BYTES, LOCAL_DISK, type Rule, type Wording, weighBy, isEnough } from '../rule.ts';
import { isShell } from '../toolkits.ts';
import { usesOf } from '../server-requests.ts';

const OPEN_AND_CLOSE = ['open', 'create', 'release', 'lookup', 'getattr'] as const;
const MIN_OPENS = 200;
const BUFFER_BYTES = 4096;
/** Counted for each rank or host, since it is normal for all of them to open one input. */
const MIN_OPENS_OF_A_FILE = 20;

/** A process that opens a file no more often than this has no loop to mend: the loop is around the process. */
const MAX_OPENS_OF_A_RUN = 4;

const ONE_RUN: Partial<Wording> = {
  advice: 'Give one run of the command all the work, instead of starting it for each item.',
  adviceFor: {},
  localDisk: undefined,
};

export const reopenChurn: Rule = {
  id: 'reopen-churn',
  title: 'Files opened over and over',
  direction: null,
  siteWeight: weighBy('count', 'open', 'create'),
  darshan: 'always',
  explains: ['small-reads', 'small-writes', 're-reads', 'metadata-heavy', 'misaligned'],
  advice: 'Open the file once, before the loop, and close it at the end.',
  adviceFor: {
    Fortran: "Keep the unit open, instead of `OPEN(position='append')` and `CLOSE` in each step.",
    Python: 'Move `with open(…)` outside the loop. `to_csv(mode="a")` and `numpy.load` open the file on every call.',
    HDF5: 'Keep the file and its datasets open: each `H5Fopen` reads their metadata again.',
    h5py: 'Move `h5py.File(…)` outside the loop, and keep its datasets: each open reads their metadata again.',
    netCDF: 'Open the file once, before the loop: each open reads its metadata again.',
    zarr: 'Each slice opens the chunks that it crosses. Read and write whole chunks.',
    SQLite: 'Keep one connection, and put many changes in one transaction.',
    R: '`cat(file = path)` opens it on every call: pass a connection from `file(path, "w")` instead.',
    Shell: 'Redirect the whole loop (`done >> FILE`), and not each command in it.',
  },
  localDisk: { any: LOCAL_DISK },
  detect(totals) {
    const { files, parallelism } = totals;
    const atFault = files.filter((file) => {
      const openers = Math.min(parallelism, file.processCount || parallelism);
      return (
        !file.other && opensOf(file) >= MIN_OPENS_OF_A_FILE * openers && bytesOf(file) / opensOf(file) < LARGE_BYTES
      );
    });
    const opens = sum(atFault, opensOf);
    const meanBytes = sum(atFault, bytesOf) / opens;
    // A file that stays open also gathers such small pieces in its buffer.
    const gathered = meanBytes < BUFFER_BYTES / 4 ? sum(atFault, ({ read, write }) => read.seconds + write.seconds) : 0;
    const seconds = gathered + sum(atFault, (file) => callsOf(file.calls, OPEN_AND_CLOSE).seconds);
    if (!isEnough(opens, MIN_OPENS, seconds, atFault, totals)) return undefined;
    const opener = atFault.reduce((a, b) => (opensOf(b) > opensOf(a) ? b : a)).mainOpener;
    const isRunOften =
      opener &&
      opener.processes >= MIN_OPENS_OF_A_FILE * parallelism &&
      opener.opens <= MAX_OPENS_OF_A_RUN * opener.processes;
    // A shell opens a redirection in the child that then becomes the command.
    const byRuns = isRunOften && !isShell(opener.command);
    return {
      message:
        `The job opened ${nameFiles(atFault)} ${formatCount(opens)} times, for ${formatBytes(meanBytes)} each time.` +
        (byRuns
          ? ` It ran "${opener.command}" again and again, and each run opened ${atFault.length > 1 ? 'its file' : 'it'} anew.`
          : ''),
      wording: byRuns ? ONE_RUN : undefined,
      command: opener?.command,
      evidence: { opens, files: atFault.length, meanBytes },
      seconds,
      spareSeconds: seconds,
      // Each time takes an open and a close.
      calls: 2 * opens,
      serverCalls: usesOf(atFault),
      files: atFault,
      blame: opensOf,
    };
  },
};
