/** The agent's resident memory: idle, loaded, with every serving thread blocked, and over a long time. */
import { AGENT_START_MS, buildLoops, Launches } from '../launches.ts';
import { type Options, scaled } from '../options.ts';
import { compareEach, type Section, spread } from '../results.ts';
import { onStage } from '../stage.ts';
import { chosenLaunchers, chosenSubjects, DEFAULT_FUSE, PRELOAD } from '../subjects.ts';
import { execute } from '../system.ts';
import { atMost, medianOf } from '../targets.ts';

const IDLE_MS = 3000;
const LOAD = { processes: 4, read: 500_000, file: 25_000 };
/** A FUSE engine takes so many times as long for a call. */
const FUSE_SLOWER = 20;
/** More callers than an agent may have threads. */
const BLOCKED = { processes: 128, read: 600 };
const MANY_FILES = 1_000_000;
const CHURN_SAMPLES = 10;

/** What no agent can go below: Node with one empty worker. */
const FLOOR = `new (require('node:worker_threads').Worker)(
  'setTimeout(() => console.log(fs.readFileSync("/proc/self/status", "latin1")), 200); var fs = require("node:fs")',
  { eval: true },
)`;

async function describeFloor(directory: string): Promise<string> {
  const { stdout } = await execute([process.execPath, '-e', FLOOR], directory);
  const megabytes = (key: string): number =>
    Math.round((Number(new RegExp(`${key}:\\s*(\\d+)`).exec(stdout)![1]) * 1024) / 1e6);
  return `Node with one empty worker has ${megabytes('VmRSS')} MB, of which ${megabytes('RssFile')} are its own program, which processes share.`;
}

async function* running(options: Options): AsyncGenerator<Section> {
  const launches = new Launches(options, chosenLaunchers(options, [PRELOAD, DEFAULT_FUSE]));
  const comparisons = await compareEach(launches.agents, 1, async ({ subject }) => {
    const idle = await launches.loop(subject, { pauseMs: AGENT_START_MS + scaled(IDLE_MS, options), counts: {} });
    const share = subject.command ? 1 / FUSE_SLOWER : 1;
    const counts = { read: scaled(LOAD.read * share, options), file: scaled(LOAD.file * share, options) };
    const loaded = await launches.loop(subject, { processes: LOAD.processes, counts });
    return [
      ['idle', 'MB', spread(idle.agentBytes).median / 1e6],
      ['loaded, at the peak', 'MB', loaded.agentPeakBytes / 1e6],
    ];
  });
  const text = await describeFloor(launches.aside);
  launches.remove();
  const [idle, loaded] = comparisons.map((comparison) => medianOf(comparison, PRELOAD));
  const targets = [
    ...atMost("preload's agent, idle", idle, 60, 'MB'),
    ...atMost("preload's agent, loaded", loaded, 120, 'MB'),
    ...atMost(`${DEFAULT_FUSE}'s agent, loaded`, medianOf(comparisons[1]!, DEFAULT_FUSE), 400, 'MB'),
  ];
  yield { suite: 'memory', title: 'the agent of iofs run', comparisons, text, targets };
}

async function* blocked(options: Options): AsyncGenerator<Section> {
  const subjects = chosenSubjects(options, [DEFAULT_FUSE]).filter(({ settings }) => settings);
  if (subjects.length === 0) return;
  const lines: string[] = [];
  const daemons = await onStage('slow', subjects, async ({ aside, players }) => {
    const loop = { processes: BLOCKED.processes, counts: { read: scaled(BLOCKED.read, options) } };
    const argv = (await buildLoops(aside))(loop);
    for (const { subject, directory, daemon } of players) {
      const { read } = JSON.parse((await execute(argv, directory)).stdout) as { read: number };
      const rate = Math.round((loop.processes * loop.counts.read) / read);
      lines.push(`${subject.name}: ${rate} reads a second, with ${daemon!.threads()} threads in all`);
    }
  });
  const targets = daemons.flatMap(({ subject, peakBytes }) =>
    atMost(`${subject}'s agent, with all calls blocked`, peakBytes / 1e6, 400, 'MB'),
  );
  const title = `${BLOCKED.processes} processes on slow storage`;
  yield { suite: 'memory', title, daemons, text: lines.join('\n'), targets };
}

export async function* memory(options: Options): AsyncGenerator<Section> {
  yield* running(options);
  yield* blocked(options);
}

/** Each file is made, written, read and removed. */
export async function* manyFiles(options: Options): AsyncGenerator<Section> {
  const launches = new Launches(options, chosenLaunchers(options, [PRELOAD]));
  const file = scaled(MANY_FILES, options);
  const comparisons = await compareEach(launches.agents, 1, async ({ subject }) => {
    const run = await launches.loop(subject, { counts: { file } });
    return [
      ["the agent's peak", 'MB', run.agentPeakBytes / 1e6],
      ["the agent's CPU for each call", 'µs', (run.agentCpuSeconds / run.events) * 1e6],
      ['calls without detail', '%', (run.lostEvents / run.events) * 100],
    ];
  });
  launches.remove();
  const title = `${file.toLocaleString('en-US')} files`;
  const targets = atMost(`preload's agent, ${title}`, medianOf(comparisons[0]!, PRELOAD), 250, 'MB');
  yield { suite: 'files', title, comparisons, targets };
}

export async function* churn(options: Options): AsyncGenerator<Section> {
  const seconds = options.duration ?? 600;
  for (const subject of chosenSubjects(options, [DEFAULT_FUSE]).filter(({ command }) => command)) {
    const lines: string[] = [];
    await onStage(options.storage?.[0] ?? 'tmpfs', [subject], async ({ aside, players: [player] }) => {
      const { directory, daemon } = player!;
      const counts = { process: 20 };
      const argv = (await buildLoops(aside))({ counts });
      const startMs = performance.now();
      for (let sample = 1, processes = 0; sample <= CHURN_SAMPLES; sample++) {
        for (; performance.now() - startMs < (1000 * seconds * sample) / CHURN_SAMPLES; processes += counts.process) {
          await execute(argv, directory);
        }
        const megabytes = Math.round(daemon!.memoryBytes('VmRSS') / 1e6);
        lines.push(`${processes} processes, of ten files each: ${megabytes} MB, ${daemon!.threads()} threads`);
      }
    });
    yield { suite: 'churn', title: `${subject.name}, under ever new files and processes`, text: lines.join('\n') };
  }
}
