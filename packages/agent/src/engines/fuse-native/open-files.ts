/** The open files and directories, by the agent's descriptor. Paths are those that libfuse knows, as `Path` spells them. */

export interface OpenFile {
  readonly fd: number;
  path: string;
  /** The path for events. It outlives the file's removal. */
  eventPath: Buffer;
  flags: number;
  /** Removed: libfuse calls it by a made-up name, which the source never sees. */
  hidden: boolean;
  readonly isDirectory: boolean;
  readonly bypassesCache: boolean;
  /** The file's size after an O_DIRECT write failed. */
  failedWrite: { size: number; stamp: number } | undefined;
  /** Who opened it. The kernel names no caller when it releases a file or writes a mapping back. */
  readonly threadId: number;
  readonly uid: number;
}

export class OpenFiles {
  readonly byFd = new Map<number, OpenFile>();

  at(path: string): OpenFile | undefined {
    for (const file of this.byFd.values()) if (file.path === path) return file;
    return undefined;
  }

  hasFileUnder(directory: string): boolean {
    const prefix = `${directory}/`;
    for (const file of this.byFd.values()) if (!file.isDirectory && file.path.startsWith(prefix)) return true;
    return false;
  }

  rename(from: string, to: string): void {
    const prefix = `${from}/`;
    for (const file of this.byFd.values()) {
      if (file.path !== from && !file.path.startsWith(prefix)) continue;
      file.path = to + file.path.slice(from.length);
      if (!file.hidden) file.eventPath = Buffer.from(file.path, 'latin1');
    }
  }

  hide(from: string, to: string): void {
    for (const file of this.byFd.values()) if (file.path === from) Object.assign(file, { path: to, hidden: true });
  }
}
