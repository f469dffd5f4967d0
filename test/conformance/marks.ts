// The cases that a configuration cannot pass. Each must fail there, and docs/transparency.md explains each mark.
import type { Configuration } from './stage.ts';

/** What the kernel keeps from every FUSE filesystem. */
export const FUSE_LIMITS: Record<string, string[]> = {
  'mount edge': [
    'data: copy file range crosses the edge of the directory',
    'data: links and renames cross the edge of the directory',
  ],
  identity: ['attributes: stat gives the device of the source', 'storage: statfs gives the type of the source'],
};

export function markOf(name, { engine }: Configuration) {
  return engine && Object.keys(FUSE_LIMITS).find((limit) => FUSE_LIMITS[limit].includes(name));
}
