import { constants } from 'node:os';
import { ignores, type InheritedState } from './inherited-state.ts';
import { outliveSignals, STOP_SIGNALS } from './signal-relay.ts';

/** For a standing agent. Resolves when a signal tells it to stop, which SIGHUP does not under `nohup`. */
export function stopRequest(inherited: InheritedState): Promise<void> {
  outliveSignals({ suspendable: true });
  return new Promise((resolve) => {
    for (const name of STOP_SIGNALS) {
      process.on(name, () => (name === 'SIGHUP' && ignores(inherited, constants.signals[name])) || resolve());
    }
  });
}
