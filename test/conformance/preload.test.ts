import { conformance } from './suite.ts';

conformance([
  { preload: true, user: 'root' },
  { preload: true, user: 'user' },
]);
