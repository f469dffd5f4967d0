/** The filesystems that a program's files lie on. */

export interface Filesystem {
  /** As the program would name it. */
  mountPoint: string;
  /** As in /proc/mounts, such as `ext4`, `nfs4` or `fuse.glusterfs`. Under an iofs mount it is that of the source. */
  type: string;
  /** Whether its files are on a file server. */
  network: boolean;
  /** Whether its files are in memory only, as in /dev/shm. */
  memory: boolean;
}

const NETWORK_TYPES = new Set([
  ...'afs beegfs ceph cifs dvs gpfs lustre nfs nfs4 panfs pvfs2 smb3 wekafs'.split(' '),
  ...'ceph-fuse daos gcsfuse glusterfs juicefs moosefs rclone s3fs sshfs'.split(' ').map((name) => `fuse.${name}`),
]);
const MEMORY_TYPES = new Set(['devtmpfs', 'hugetlbfs', 'ramfs', 'tmpfs']);

/** `source` is what was mounted. MooseFS can be told only by that, since its type is plain `fuse`. */
export function describeFilesystem(mountPoint: string, mountType: string, source: string): Filesystem {
  const isMooseFs = mountType === 'fuse.mfs' || (mountType === 'fuse' && source.startsWith('mfs#'));
  const type = isMooseFs ? 'fuse.moosefs' : mountType;
  return { mountPoint, type, network: NETWORK_TYPES.has(type), memory: MEMORY_TYPES.has(type) };
}

/** The innermost of the filesystems that holds an absolute path. */
export function filesystemHolding<Entry extends Filesystem>(
  path: string,
  filesystems: Iterable<Entry>,
): Entry | undefined {
  let found: Entry | undefined;
  for (const filesystem of filesystems) {
    const { mountPoint } = filesystem;
    const holds = mountPoint === '/' || (path.startsWith(mountPoint) && (path[mountPoint.length] ?? '/') === '/');
    if (holds && mountPoint.length > (found?.mountPoint.length ?? 0)) found = filesystem;
  }
  return found;
}
