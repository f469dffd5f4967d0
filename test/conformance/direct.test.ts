import { conformance } from './suite.ts';

/**
 * An imitated kernel differs from cached mode in three ways: it cannot map a file that bypasses the page cache, it
 * sends smaller requests, and it clears setuid bits itself.
 */
const CHANGED_BY_KERNEL =
  /^mapping:|append|O DIRECT|setuid bits|every size|vectors|pwritev2|interleaved|growing log|an open file sees|a lock brings/i;

conformance([
  // The plain directory proves the cases. Only permissions are different for an ordinary user.
  { user: 'root' },
  { user: 'user', only: /^permissions:/ },
  { engine: 'direct', mode: 'exact', user: 'root', allowOther: true },
  { engine: 'direct', mode: 'exact', user: 'user' },
  { engine: 'direct', mode: 'cached', user: 'root' },
  { engine: 'direct', mode: 'cached', user: 'user' },
  { engine: 'direct', kernel: '4.18', user: 'root', allowOther: true, only: CHANGED_BY_KERNEL },
  { engine: 'direct', kernel: '5.4', user: 'user', only: CHANGED_BY_KERNEL },
  { engine: 'direct', kernel: '5.15', user: 'root', allowOther: true, only: CHANGED_BY_KERNEL },
  { engine: 'direct', kernel: '6.1', user: 'user', only: CHANGED_BY_KERNEL },
]);
