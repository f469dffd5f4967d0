/** No path has a NUL, so this marks a name that has lost its start. */
export const CUT_MARK = '\0';

/** A file in a watched directory. */
export interface Path {
  readonly mount: number;
  /** Relative to the watched directory, with one character per byte. */
  readonly name: string;
}
