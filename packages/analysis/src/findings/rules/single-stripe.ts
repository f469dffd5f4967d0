import { nameFiles } from '../../format/names.ts';
import { formatBytes, formatCount } from '../../format/units.ts';
import { bytesOf, sum } from '../../summary/activity.ts';
import { stripeCountFor } from '../lustre.ts';
import { type Rule, weighBy } from '../rule.ts';

const MIN_BYTES = 1024 ** 3;

export const singleStripe: Rule = {
  id: 'single-stripe',
  title: 'A large shared file on one stripe',
  direction: null,
  siteWeight: weighBy('bytes', 'read', 'write'),
  darshan: 'always',
  explains: [],
  advice: 'One Lustre target serves all of it. Give it more stripes.',
  adviceFor: {},
  detect({ files, stripes = [] }) {
    const single = new Set(stripes.filter(({ count }) => count === 1).map(({ path }) => path));
    // A small file that is read over and over comes from each client's cache.
    const atFault = files.filter((file) => {
      const size = Math.max(file.read.bytes - file.read.rereadBytes, file.write.bytes - file.write.rewrittenBytes);
      return single.has(file.path) && file.processCount > 1 && size >= MIN_BYTES;
    });
    if (atFault.length === 0) return undefined;
    const bytes = sum(atFault, bytesOf);
    const processes = atFault.reduce((most, file) => Math.max(most, file.processCount), 0);
    const count = stripeCountFor(processes);
    const advice =
      `One Lustre target serves all of it. Run \`lfs setstripe -c ${count}\` on its directory before the file is made, ` +
      `or \`lfs migrate -c ${count}\` on a file that is there.`;
    return {
      wording: { advice },
      message: `${formatCount(processes)} processes moved ${formatBytes(bytes)} of ${nameFiles(atFault)}, on one stripe.`,
      evidence: { processes, bytes },
      seconds: sum(atFault, ({ read, write }) => read.seconds + write.seconds),
      calls: sum(atFault, ({ read, write }) => read.count + write.count),
      trips: 0,
      files: atFault,
      blame: bytesOf,
    };
  },
};
