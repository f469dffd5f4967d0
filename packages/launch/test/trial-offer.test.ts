import { expect, test } from 'vitest';
import { trialOffer } from '../src/run/summary.ts';

const summary = (id, severity, more = {}) => ({ findings: [{ id, severity }], operations: {}, ...more });

test('the summary offers `iofs try` only where a fix fits a finding that matters', () => {
  const words = ['./app', 'a b'];
  expect(trialOffer(summary('small-reads', 'high'), words)).toBe("to measure what a fix wins: iofs try -- ./app 'a b'");
  expect(trialOffer(summary('small-reads', 'info'), words)).toBeUndefined();
  expect(trialOffer(summary('io-errors', 'high'), words)).toBeUndefined();
  expect(trialOffer(summary('small-reads', 'high', { unseen: [{}] }), words)).toBeUndefined();
});

test('the offer repeats no password', () => {
  expect(trialOffer(summary('small-reads', 'high'), ['./app', '--password', 'x'])).toMatch(/iofs try -- \.\/app …$/);
});
