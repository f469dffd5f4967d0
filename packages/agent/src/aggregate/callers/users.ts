import { createRequire } from 'node:module';
import type Koffi from 'koffi';

const MAX_NAMES = 65_536;

/** Names for uids, through the system's own lookup, since a cluster's users are in LDAP and not in /etc/passwd. */
export class Users {
  readonly #names = new Map<number, string>();
  readonly #ownName: string;
  readonly ownUid = process.getuid!();
  #lookUp: ((uid: number) => string | undefined) | undefined;

  constructor(ownName: string) {
    this.#ownName = ownName;
  }

  name(uid: number): string {
    if (uid === this.ownUid) return this.#ownName;
    let name = this.#names.get(uid);
    if (name === undefined) {
      if (this.#names.size >= MAX_NAMES) this.#names.clear();
      name = (this.#lookUp ??= bindLookUp())(uid) ?? String(uid);
      this.#names.set(uid, name);
    }
    return name;
  }
}

/** Loaded late: most agents never see a second user. No other thread calls `getpwuid`, which is not reentrant. */
function bindLookUp(): (uid: number) => string | undefined {
  const koffi = createRequire(import.meta.url)('koffi') as typeof Koffi;
  const getpwuid = koffi.load('libc.so.6').func('void *getpwuid(uint32_t uid)');
  return (uid) => {
    const entry: unknown = getpwuid(uid);
    // The name is the first member of `struct passwd`.
    return entry ? (koffi.decode(entry, 'const char *') as string) : undefined;
  };
}
