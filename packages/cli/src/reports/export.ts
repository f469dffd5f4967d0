import { exportProfiles } from '@iofs-ts/analysis/load/export-profiles';
import { writeOutput } from '@iofs-ts/core/output/write';
import { say } from '@iofs-ts/core/text/say';

export function exportLog(paths: string[], { darshan: path }: { darshan: string }): void {
  const { bytes, notices } = exportProfiles(paths);
  writeOutput({ kind: 'darshan', path, flag: '--darshan' }, [bytes], paths);
  for (const notice of notices) say(notice);
  say(`wrote ${path}`);
}
