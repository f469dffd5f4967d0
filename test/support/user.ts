// Runs commands as an ordinary user, from tests that run as root.

export const USER = { uid: 65534, gid: 65534, secondaryGid: 100 };

// /dev/fuse may be 0600 here, where distributions make it 0666. It is covered in a private mount namespace only.
const OPEN_FUSE = `
  dev=$(mktemp -d) && mount -t tmpfs none "$dev" && mknod -m 666 "$dev/fuse" c 10 229 &&
  mount --bind "$dev/fuse" /dev/fuse && umount -l "$dev" && rmdir "$dev" && exec "$@"`;

/** `argv`, wrapped to run as root in a mount namespace where anybody can open /dev/fuse. */
export function withOpenFuse(argv) {
  return ['unshare', '--mount', 'sh', '-c', OPEN_FUSE, 'sh', ...argv];
}

/** `argv`, wrapped to run as `USER`, with its home and state in `home`, which that user must own. */
export function asUser(argv, home) {
  const { uid, gid, secondaryGid } = USER;
  const drop = ['setpriv', `--reuid=${uid}`, `--regid=${gid}`, `--groups=${secondaryGid}`];
  const env = ['env', `HOME=${home}`, `XDG_STATE_HOME=${home}/state`, 'IOFS_CONFIG_PATH=/dev/null'];
  return withOpenFuse([...drop, ...env, 'PATH=/usr/local/bin:/usr/bin:/bin', ...argv]);
}
