import { NETWORK_MARKS } from './network-marks.ts';
import { conformance } from './suite.ts';

conformance(
  [
    { network: 'glusterfs', engine: 'direct', mode: 'exact', user: 'root' },
    { network: 'glusterfs', preload: true, user: 'user' },
  ],
  NETWORK_MARKS,
);
