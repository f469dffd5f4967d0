/** What a finding would cost on a file server. It keeps a trial on a fast local disk from hiding that. */
import { storageSeconds } from '../fit/estimates.ts';
import type { Projection, Totals } from '../summary.ts';
import type { Case } from './rule.ts';
import { MEASURED_FILESYSTEMS, requestsOf, type ServerCalls } from './server-requests.ts';

const ASSUMED_TRIP_SECONDS = 200e-6;
/** What client and server added to each round trip, at most, when GlusterFS and MooseFS took a small archive apart. */
const MOST_SERVICE_SECONDS = 450e-6;

export function serverCallsOf({ calls, trips, serverCalls }: Case): ServerCalls {
  return { scattered: trips ?? (serverCalls ? 0 : calls), ...serverCalls };
}

/** `share` is the part of the calls that the worst-hit rank makes. */
export function projectionOf(found: Case, share: number, { model }: Totals): Projection {
  const calibrated = model && storageSeconds(model);
  const tripSeconds = calibrated ?? ASSUMED_TRIP_SECONDS;
  const requests = requestsOf(serverCallsOf(found)).map((count) => Math.round(count * share));
  const [low = 0, trips = 0, high = 0] = requests.toSorted((a, b) => a - b);
  return {
    seconds: trips * tripSeconds,
    trips,
    tripSeconds,
    basis: calibrated ? 'model' : 'assumed',
    tripRange: { low, high },
    secondsRange: { low: low * tripSeconds, high: high * (tripSeconds + MOST_SERVICE_SECONDS) },
    tripsOn: Object.fromEntries(MEASURED_FILESYSTEMS.map((name, index) => [name, requests[index]!])),
  };
}
