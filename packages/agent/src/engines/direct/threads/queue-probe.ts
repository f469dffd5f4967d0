import { POLLIN } from '@iofs-ts/linux/constants';
import { Memory } from '@iofs-ts/linux/ffi';
import * as libc from '@iofs-ts/linux/libc';

/** `struct pollfd` */
const Pollfd = { fd: 0, events: 4, bytes: 8 } as const;
const pollfd = new Memory(Pollfd.bytes);

/** Whether a read of the connection would return at once. */
export function hasRequest(fuseFd: number): boolean {
  pollfd.view.setInt32(Pollfd.fd, fuseFd, true);
  pollfd.view.setInt16(Pollfd.events, POLLIN, true);
  return libc.poll(pollfd.address, 1, 0) > 0;
}
