/** `npm start`: unpacks, commits and searches a few thousand files under the monitor. */
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { writeSourceTree } from '../source-tree.ts';

const FILES = 2000;
/** This file runs from scripts/dist/demo. */
const REPO = join(import.meta.dirname, '../../..');

const GIT_STEPS = ['git init -q', 'git add .', 'git commit -qm import', 'git status --short'];
/** The user's own git settings might sign, run hooks or ask questions. */
const GIT_ENVIRONMENT = {
  GIT_CONFIG_GLOBAL: '/dev/null',
  GIT_CONFIG_NOSYSTEM: '1',
  GIT_AUTHOR_NAME: 'iofs',
  GIT_COMMITTER_NAME: 'iofs',
  EMAIL: 'iofs@localhost',
};

function demonstrate(scratch: string): number {
  const work = join(scratch, 'work');
  mkdirSync(work);
  writeSourceTree(join(scratch, 'project'), FILES);
  execFileSync('tar', ['-cf', 'work/project.tar', 'project'], { cwd: scratch });

  const hasGit = spawnSync('git', ['--version']).status === 0;
  const steps = [
    'tar -xf project.tar',
    'cd project',
    ...(hasGit ? GIT_STEPS : []),
    'grep -rl main . | wc -l >../count',
  ];
  const profile = `demo-${Date.now()}.iofs`;
  console.error(`Monitoring this, on ${FILES} files in a temporary directory:\n  ${steps.join('\n  ')}\n`);
  const command = ['run', '-o', join(process.env['INIT_CWD'] ?? REPO, profile), '--', 'sh', '-ec', steps.join('\n')];
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('GIT_'));
  const env = { ...Object.fromEntries(inherited), ...GIT_ENVIRONMENT };
  const { status } = spawnSync(join(REPO, 'packages/cli/bin/iofs'), command, { cwd: work, env, stdio: 'inherit' });
  const next = [`report ${profile} --html demo.html`, 'run -- YOUR COMMAND'].map((rest) => `  npm start -- ${rest}`);
  console.error(status === 0 ? `\nNext:\n${next.join('\n')}` : '\n`npm start -- doctor` says what this machine lacks.');
  return status ?? 1;
}

// Ctrl-C reaches the workload too. Outliving it lets the files be removed.
process.on('SIGINT', () => {});
const scratch = mkdtempSync(join(tmpdir(), 'iofs-demo-'));
try {
  process.exitCode = demonstrate(scratch);
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
