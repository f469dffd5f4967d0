import { NETWORK_MARKS } from './network-marks.ts';
import { conformance } from './suite.ts';

conformance(
  [
    { network: 'moosefs', engine: 'direct', mode: 'exact', user: 'user' },
    { network: 'moosefs', preload: true, user: 'root' },
  ],
  NETWORK_MARKS,
);
