/** Finds the file of a name that the probe has sent. The probe resolves links, so a name means the same at any time. */
import { addFile, File, files, hashOf, scratch } from '../files/file';
import { Cache, CacheEntry } from '../table';
import * as reader from './reader';

const MAX_DIRECTORIES = 4096;
const SLASH: u8 = 0x2f;

/** A directory whose entries all lie in the same watched directory, or all in none. */
@unmanaged
class Directory extends CacheEntry {
  mount: i32 = 0;
}

const directories = new Cache(12, MAX_DIRECTORIES);

/** Null for a file that the probe could not name. */
export function fileNamed(start: usize, length: i32): File | null {
  if (length === 0 || load<u8>(start) !== SLASH) return null;
  const key = hashOf(start, length);
  const known = files.find<File>(key);
  if (known) return known;
  let lastSlash = 0;
  for (let at = 0; at < length; at++) {
    const byte = load<u8>(start + <usize>at);
    if (byte === SLASH) lastSlash = at;
    // In a container, a NUL and the name's mount follow it.
    else if (byte === 0) return fileNamed(scratch, reader.toHostName(start, length));
  }
  return addFile(key, mountOf(start, length, lastSlash), start, length);
}

function mountOf(start: usize, length: i32, directoryLength: i32): i32 {
  const key = hashOf(start, directoryLength);
  const known = directories.find<Directory>(key);
  if (known) return known.mount;
  const place = reader.placeName(start, length);
  if (place & 1) {
    const evicted = directories.evictFor<Directory>(1);
    const directory = evicted ? evicted : new Directory();
    directory.mount = place >> 1;
    directories.add(key, directory, 1);
  }
  return place >> 1;
}
