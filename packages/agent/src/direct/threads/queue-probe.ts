import { POLLIN } from '../../linux/constants.ts';
import { Memory } from '../../linux/ffi.ts';
import * as libc from '../../linux/libc.ts';

/** `struct pollfd` */
const Pollfd = { fd: 0, events: 4, bytes: 8 } as const;
const pollfd = new Memory(Pollfd.bytes);

/** Whether a read of the connection would return at once. */
export function hasRequest(fuseFd: number): boolean {
  pollfd.view.setInt32(Pollfd.fd, fuseFd, true);
  pollfd.view.setInt16(Pollfd.events, POLLIN, true);
  return libc.poll(pollfd.address, 1, 0) > 0;
}
