import { reportNested } from '@iofs-ts/agent/engines/preload/admit';
import type { Child } from '@iofs-ts/linux/processes';
import { type Launch, startDirectly } from './exec.ts';
import { Helper } from './helper.ts';
import { inject } from './injection.ts';
import type { SignalRelay } from './signal-relay.ts';

async function spawn(launch: Launch, relay: SignalRelay, waiting?: Helper): Promise<Child> {
  const child = waiting ? undefined : startDirectly(launch);
  if (child) {
    relay.follow(child);
    return child;
  }
  const helper = waiting ?? new Helper({ inherited: launch.inherited });
  if (!waiting) await helper.ready();
  relay.follow(helper.child);
  await helper.launch(launch);
  return helper.child;
}

/** Resolves once the command runs, as a child of this process. `waiting` is a helper inside a namespace. */
export async function startChild(given: Launch, relay: SignalRelay, waiting?: Helper): Promise<Child> {
  const { launch, started } = given.injection ? inject(given, given.injection) : { launch: given };
  const child = await spawn(launch, relay, waiting);
  started?.(child.pid);
  if (given.displaced) reportNested(given.displaced, child.pid, given.argv[0]!);
  return child;
}
