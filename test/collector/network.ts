// Test hosts: network namespaces on a bridge, with no route to anything else. Each ends with the process that holds it.
import { onTestFinished } from 'vitest';
import { start, succeed, until } from '../support/process.ts';

async function makeHost(name, address) {
  const script = 'hostname "$0" && ip link set lo up && echo ready && exec sleep infinity';
  const holder = start(['unshare', '--net', '--uts', 'sh', '-c', script, name], { timeoutMs: 600_000 });
  onTestFinished(() => (holder.kill(), holder.done));
  await until(`the host ${name}`, () => {
    if (holder.child.exitCode !== null) throw new Error(holder.output.stderr);
    return holder.output.stdout.includes('ready');
  });
  const prefix = ['nsenter', `--target=${holder.child.pid}`, '--net', '--uts'];
  const ip = (...commands) => succeed([...prefix, 'ip', '-batch', '-'], { input: `${commands.join('\n')}\n` });
  return { name, address, pid: holder.child.pid, prefix, ip };
}

/** Resolves with the host that has the bridge, and then one for each name. */
export async function makeNetwork(names) {
  const hub = await makeHost('hub', '10.77.0.1');
  await hub.ip('link add hub type bridge', `address add ${hub.address}/24 dev hub`, 'link set hub up');
  const join = async (name, index) => {
    const host = await makeHost(name, `10.77.0.${index + 2}`);
    await hub.ip(`link add ${name} type veth peer name eth0 netns ${host.pid}`, `link set ${name} master hub up`);
    await host.ip(`address add ${host.address}/24 dev eth0`, 'link set eth0 up');
    // The link stays up, so packets vanish without an error, as behind a dead switch.
    return {
      ...host,
      cut: () => hub.ip(`link set ${name} nomaster`),
      heal: () => hub.ip(`link set ${name} master hub`),
    };
  };
  return [hub, ...(await Promise.all(names.map(join)))];
}
