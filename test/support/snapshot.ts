// The working tree as others would get it, with nothing built or installed.
import { REPO } from './need.ts';
import { succeed } from './process.ts';

/** Makes `directory` a git repository with one commit. */
export async function snapshot(directory) {
  const script = `mkdir "$0"
    git ls-files -z --cached --others --exclude-standard | tar -c --null --ignore-failed-read -T - | tar -x -C "$0"
    cd "$0"; git init -q; git add .; git -c user.name=test -c user.email=test@localhost commit -qm snapshot`;
  await succeed(['sh', '-ec', script, directory], { cwd: REPO });
}
