/** Names files so that the names hold in another checkout, for another user, and with other temporary names. */
import { dirname, relative } from 'node:path';
import { isInside } from '@iofs-ts/analysis/coverage/commands';
import { printable } from '@iofs-ts/core/text/printable';

/** Where and as whom the program ran. Paths are canonical. */
export interface Surroundings {
  directory: string;
  home: string | undefined;
  temporaryDirectories: string[];
  user: string | undefined;
}

export interface FileName {
  /** What `--update` writes. */
  pattern: string;
  /** For a message. */
  shown: string;
  /** All that a budget may call the file, the most exact first. */
  spellings: string[];
}

const TEMPORARY = '{temp}';
/** What `mktemp` and Python's `tempfile` make. Other temporary names are known by being gone when the run ends. */
const TEMPORARY_NAME = /^(tmp\.[A-Za-z\d]{10}|tmp[a-z\d_]{8})(?=\.|$)/;
/** A UUID, a hash, the two hex digits that name a hash's directory, or a number. */
const NUMBER = /[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}|[\da-f]{8,}|^[\da-f]{2}$|\d+/g;
/** The digits of `.h5` and `.bz2` never vary. */
const EXTENSION = /(?=\.[a-z][a-z\d]{0,3}$)/;

/** Escapes what a budget's reader would take for a wildcard, a placeholder, a comment, a quote or the end of a name. */
function escaped(name: string): string {
  const escape = (character: string): string => encodeURIComponent(character).replace(/^[*'~]$/, hexOf);
  return printable(name.normalize()).replace(/[*{"“\u200b\ufeff\ufffd]|^[\s'~$]|\s$|(?<=^|\s)#/g, escape);
}

function hexOf(character: string): string {
  return `%${character.charCodeAt(0).toString(16).toUpperCase()}`;
}

/** A path as a prefix, such as `~`, and the directory that the prefix stands for. */
type Anchor = [prefix: string, directory: string];

export class FileNames {
  readonly #around: Surroundings;
  readonly #gone: Set<string>;

  /** `gone` has the paths that the run removed or renamed, and that do not exist after it. */
  constructor(around: Surroundings, gone: Set<string>) {
    this.#around = around;
    this.#gone = gone;
  }

  of(path: string, isWritten: boolean): FileName {
    const anchors = this.#anchorsOf(path);
    // In a checkout, a directory `runner` or `root` has that name for every user.
    const mayNameUser = isWritten || anchors[0]![0] !== '';
    const exact = anchors.map((anchor) => this.#spell(path, anchor, escaped));
    const general = [mayNameUser, !mayNameUser].flatMap((hidesUser) =>
      anchors.map((anchor) => this.#spell(path, anchor, (name, whole) => this.#general(name, whole, hidesUser))),
    );
    const { directory } = this.#around;
    const shown = isInside(path, [directory]) ? relative(directory, path) || '.' : path;
    return { pattern: general[0]!, shown, spellings: [...new Set([...exact, ...general])] };
  }

  /** The innermost first. */
  #anchorsOf(path: string): Anchor[] {
    const { directory, home, temporaryDirectories } = this.#around;
    const parent = dirname(directory);
    const anchors: Anchor[] = [
      ['', directory],
      ...temporaryDirectories.map((each): Anchor => ['$TMP', each]),
      ...(home ? [['~', home] satisfies Anchor] : []),
      ['/', '/'],
      ['..', parent],
    ];
    // What lies beside the working directory moves with it, unless that is in a place such as /scratch.
    const depthOf = ([prefix, each]: Anchor): number => (prefix === '..' && dirname(each) === '/' ? 0 : each.length);
    return anchors.filter(([, each]) => isInside(path, [each])).toSorted((a, b) => depthOf(b) - depthOf(a));
  }

  #spell(path: string, [prefix, directory]: Anchor, spell: (name: string, whole: string) => string): string {
    let whole = directory === '/' ? '' : directory;
    const names = path.slice(whole.length).split('/').filter(Boolean);
    const spelt = names.map((name) => spell(name, (whole += `/${name}`)));
    return prefix === '/' ? `/${spelt.join('/')}` : [prefix, ...spelt].filter(Boolean).join('/') || '.';
  }

  #general(name: string, whole: string, hidesUser: boolean): string {
    const { temporaryDirectories, user } = this.#around;
    const isTemporary = this.#gone.has(whole) || temporaryDirectories.includes(dirname(whole));
    if (isTemporary || TEMPORARY_NAME.test(name)) return TEMPORARY;
    const [stem = '', extension = ''] = name.startsWith('.') ? [name] : name.split(EXTENSION);
    const words = stem.split(/([-_.])/);
    const parts = hidesUser && user && (stem === user || words.includes(user)) ? stem.split(user) : [stem];
    const withoutNumbers = (part: string): string => part.replace(NUMBER, '\0').split('\0').map(escaped).join('{n}');
    return parts.map(withoutNumbers).join('{user}') + extension;
  }
}
