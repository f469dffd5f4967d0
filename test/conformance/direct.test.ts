import { conformance } from './suite.ts';

conformance([
  { user: 'root' },
  { user: 'user' },
  { engine: 'direct', mode: 'exact', user: 'root', allowOther: true },
  { engine: 'direct', mode: 'exact', user: 'user' },
  { engine: 'direct', mode: 'cached', user: 'root' },
  { engine: 'direct', mode: 'cached', user: 'user' },
  { engine: 'direct', kernel: '4.18', user: 'root', allowOther: true },
  { engine: 'direct', kernel: '5.4', user: 'user' },
  { engine: 'direct', kernel: '5.15', user: 'root', allowOther: true },
  { engine: 'direct', kernel: '6.1', user: 'user' },
]);
