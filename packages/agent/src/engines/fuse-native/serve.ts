/** The `fuse-native` engine: libfuse's threads take the kernel's requests, and the main thread serves them. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { Mode } from '@iofs-ts/core/batch';
import { Op } from '@iofs-ts/core/operations';
import { deviceOf } from '../fuse/status.ts';
import type { EngineOptions } from '../engine.ts';
import { FuseEngine } from '../fuse/fuse-engine.ts';
import { type ServiceOptions, type Service, SETTLE_MS } from '../fuse/service.ts';
import * as C from '@iofs-ts/linux/constants';
import * as libc from '@iofs-ts/linux/libc';
import type { MountRequest } from '../fuse/fuse-mount.ts';
import { createRecorder } from '../../events/ring-recorder.ts';
import { loadBinding } from './binding.ts';
import { CallbackContext } from './context.ts';
import { CALLBACKS, dispatch } from './dispatch.ts';
import { limitsNotice } from './limits.ts';
import { type Connection, mount } from './mount.ts';
import { init } from './operations/init.ts';

/** The connection is polled, since the addon does not say when it ends. */
const WATCH_MS = 25;

function announce({ notice, directoryCacheSeconds, allowOther }: ServiceOptions): void {
  notice(limitsNotice());
  if (allowOther && process.geteuid!() !== 0) {
    notice('only root can create files for other users: here they can use existing ones alone');
  }
  if (directoryCacheSeconds > 0) notice('the fuse-native engine has no directory cache, and asks the source each time');
}

/** Sends no request, which this thread could not answer. */
function deviceAt({ scratch, backing }: CallbackContext, mountPoint: string): number | undefined {
  const { address, view } = backing.status;
  scratch.bytes.write(`${mountPoint}\0`);
  return libc.statx(C.AT_FDCWD, scratch.address, C.AT_STATX_DONT_SYNC, 0, address) === 0 ? deviceOf(view) : undefined;
}

function serveFuseNative(mountPoint: string, options: ServiceOptions, request: MountRequest): Service {
  const ring = options.rings.acquire();
  const context = new CallbackContext(options, createRecorder(ring));
  const { byFd } = context.files;
  let connection: Connection | undefined;

  const ready = new Promise<Mode>((resolve, reject) => {
    const binding = loadBinding();
    const answer = binding.addon.fuse_native_signal_unlink;
    const callbacks: Record<string, (locals: Buffer) => void> = {};
    for (const [name, handler] of Object.entries(CALLBACKS)) {
      callbacks[name] = (locals) => {
        const result = dispatch(context, handler, locals, options.log);
        if (typeof result === 'number') answer(locals, result);
        else void result.then((late) => answer(locals, late));
      };
    }
    callbacks['init'] = (locals) => {
      try {
        context.call.begin(locals);
        resolve(init(context, options));
        announce(options);
      } catch (error) {
        reject(error as Error);
      }
      answer(locals, 0);
    };
    connection = mount(binding, mountPoint, request, callbacks);
    context.fuseFd = connection.fd;
    context.ownDevice = deviceAt(context, mountPoint);
  });

  /** Only handles are counted here: libfuse keeps the nodes, and the kernel the locks. */
  const resources = (): string => `resources: handles=${byFd.size}`;

  async function watch(): Promise<void> {
    while (connection?.hasEnded() === false) await sleep(WATCH_MS);
    options.log(resources());
    // The kernel drops the releases that it had not delivered.
    for (const { fd, eventPath, threadId, uid, isDirectory } of byFd.values()) {
      context.recorder.caller(threadId, uid);
      context.recorder.setPath(eventPath, 0, eventPath.length);
      context.backing.close(isDirectory ? Op.releasedir : Op.release, fd);
    }
    byFd.clear();
    options.rings.release(ring);
  }

  async function settle(): Promise<void> {
    for (let waited = 0; byFd.size > 0 && waited < SETTLE_MS; waited++) await sleep(1);
  }

  return { ready, ended: watch(), settle, resources };
}

/** libfuse mounts by itself. */
class FuseNativeEngine extends FuseEngine {
  async mountOn(points: string[], requests: MountRequest[], mounted?: () => Promise<void>): Promise<void> {
    const options = this.serviceOptions();
    this.services.push(...points.map((point, index) => serveFuseNative(point, options[index]!, requests[index]!)));
    await this.ready();
    this.avoid(points);
    await mounted?.();
  }
}

export function startEngine(options: EngineOptions): FuseEngine {
  return new FuseNativeEngine(options);
}
