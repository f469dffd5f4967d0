// Time that stands still or jumps.
import { afterEach, describe, expect, test, vi } from 'vitest';
import { BEAT_MS, Pauses } from '@iofs-ts/agent/aggregate/time/pauses';
import { sharedNowMs } from '@iofs-ts/agent/events/clock';
import { WallClock } from '@iofs-ts/agent/monitor/wall-clock';

const HOUR_MS = 3_600_000;
const call = (startMs, endMs) => ({ endMs, seconds: (endMs - startMs) / 1000 });

/** A worker that went to sleep for a beat at 1 s, and woke at `wokeMs`, having run or queued for `busyMs`. */
function wokenAt(wokeMs, busyMs = 0) {
  const readings = [0, busyMs];
  const pauses = new Pauses(1000, () => readings.shift());
  pauses.willSleep(BEAT_MS);
  pauses.beat(wokeMs);
  return pauses;
}

describe('a worker that wakes 10 s late', () => {
  test('takes that out of the calls that it fell into, and of no other', () => {
    const pauses = wokenAt(11_000);
    const calls = [call(500, 900), call(800, 11_050), call(11_100, 11_400)];
    expect(calls.map((each) => pauses.shorten(each))).toEqual([false, true, false]);
    expect(calls.map(({ seconds }) => seconds)).toEqual([0.4, 0.25, 0.3]);
  });

  test('reports the pause once, in the interval of its end', () => {
    const pauses = wokenAt(11_000);
    expect([5000, 11_000, 12_000].map((untilMs) => pauses.takeSeconds(untilMs))).toEqual([0, 9.95, 0]);
  });

  test('changes nothing if it only waited for a core', () => {
    const pauses = wokenAt(11_000, 9800);
    expect([pauses.shorten(call(800, 11_050)), pauses.takeSeconds(Infinity)]).toEqual([false, 0]);
  });

  test('changes nothing if the program made calls meanwhile', () => {
    const pauses = wokenAt(11_000);
    const corrected = [call(5000, 5001), call(800, 11_050)].map((each) => pauses.shorten(each));
    expect([corrected, pauses.takeSeconds(Infinity)]).toEqual([[false, false], 0]);
  });
});

test('a worker that wakes on time does not ask how busy it was, and still finds a later pause', () => {
  const readBusyMs = vi.fn<() => number>(() => 0);
  const pauses = new Pauses(0, readBusyMs);
  for (const nowMs of [101, 202, 303, 10_353]) {
    pauses.willSleep(BEAT_MS);
    pauses.beat(nowMs);
  }
  expect([readBusyMs.mock.calls.length, pauses.takeSeconds(Infinity)]).toEqual([2, 10]);
});

describe('a wall clock that is set', () => {
  afterEach(() => vi.restoreAllMocks());

  /** Three intervals of a second. The clock is set during the second one. */
  function spansAround(stepMs) {
    const clock = new WallClock();
    const originMs = sharedNowMs();
    const first = clock.next(originMs + 1000);
    const now = Date.now;
    vi.spyOn(Date, 'now').mockImplementation(() => now() + stepMs);
    return [first, clock.next(originMs + 2000), clock.next(originMs + 3000)];
  }

  test.for([HOUR_MS, -HOUR_MS])('by %i ms changes no length, and never dates a batch back', (stepMs) => {
    const [first, second, third] = spansAround(stepMs);
    expect([second.endMs - second.startMs, third.endMs - third.startMs]).toEqual([1000, 1000]);
    expect(second.startMs - first.endMs).toBeCloseTo(Math.max(0, stepMs), -1);
    expect(third.startMs).toBe(second.endMs);
    const steps = [first, second, third].map(({ clockStepSeconds }) => clockStepSeconds);
    expect(steps).toEqual([undefined, expect.closeTo(stepMs / 1000, 1), undefined]);
  });
});
