import { fuseNativeMarkOf, leftOut } from './fuse-native-marks.ts';
import { conformance } from './suite.ts';

conformance(
  [
    { engine: 'fuse-native', mode: 'exact', user: 'root', allowOther: true },
    { engine: 'fuse-native', mode: 'exact', user: 'user' },
    { engine: 'fuse-native', mode: 'cached', user: 'root' },
    { engine: 'fuse-native', mode: 'cached', user: 'user' },
  ],
  { markOf: fuseNativeMarkOf, leftOut },
);
