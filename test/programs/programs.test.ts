// Real programs, each judged by its own checks, and then again from the source.
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { type Configuration, needsOf, PYTHON, Stage, titleOf } from '../conformance/stage.ts';
import { missing, need } from '../support/need.ts';

const CONFIGURATIONS: Configuration[] = [
  { user: 'user' },
  { engine: 'direct', mode: 'exact', user: 'user' },
  { engine: 'direct', mode: 'cached', user: 'root' },
  { engine: 'fuse-native', mode: 'cached', user: 'user' },
];

const python = (script) => [...PYTHON, join(import.meta.dirname, script)].join(' ');

const MAKE_TREE = `
  mkdir -p tree/{src,docs/deep,empty} && cd tree
  for n in $(seq 40); do seq $n $((n * n * 9)) >src/file$n; done
  echo hello >'docs/deep/two words' && ln -s ../src/file1 docs/link && ln src/file2 docs/hard
  chmod 755 src/file3 && chmod 400 src/file4 && chmod 2750 docs
  find . -exec touch -h -d '2020-02-03 04:05:06.25' {} + && touch -d '2001-01-01' src/file5`;
const DESCRIBE = `find . -printf '%p %y %m %n %T@ %l\\n' | sort; find . -type f -exec md5sum {} + | sort`;

function programs(configuration: Configuration) {
  let stage: Stage;
  let original;

  beforeAll(async () => {
    if (missing(...needsOf(configuration))) return;
    stage = await Stage.open(configuration);
    await stage.mount();
    original = await stage.shell(`${MAKE_TREE}; ${DESCRIBE}`, stage.home);
  });
  afterAll(() => stage?.close());

  function program(title, needs, body) {
    test(title, { timeout: 180_000 }, async (context) => {
      need(context, ...needsOf(configuration), ...needs);
      await body();
    });
  }

  async function expectCopy(name) {
    for (const side of [stage.directory, stage.source]) {
      expect(await stage.shell(DESCRIBE, join(side, name))).toBe(original);
    }
  }

  program('git clones, commits, collects garbage and finds nothing wrong', ['git'], async () => {
    const status = await stage.shell(`
      git config --global user.name test && git config --global user.email test@example.org
      cp -a ~/tree ~/origin && git -C ~/origin init -q && git -C ~/origin add . && git -C ~/origin commit -qm first
      git clone -q ~/origin clone && cd clone
      for n in 1 2 3; do echo $n >>src/file$n && git mv src/file1$n docs/ && git commit -qam "change $n"; done
      git checkout -q HEAD~3 && git checkout -q - && git gc -q --prune=now && git fsck --strict
      git status --porcelain && git -C "$SOURCE/clone" fsck --strict && git -C "$SOURCE/clone" status --porcelain
      git rev-list --count HEAD`);
    expect(status).toBe('4');
  });

  program('rsync -a keeps times and modes, and a second run copies nothing', ['rsync'], async () => {
    const rsync = 'rsync -aH --modify-window=-1 --itemize-changes ~/tree/ synced';
    expect(await stage.shell(rsync)).toContain('src/file40');
    expect(await stage.shell(rsync)).toBe('');
    await expectCopy('synced');
  });

  program('tar keeps times and modes, and sees no file change as it reads', ['tar'], async () => {
    await stage.shell(`
      tar -C ~/tree --format=posix -cf tree.tar . && mkdir unpacked && tar -C unpacked -xpf tree.tar
      tar -C unpacked --compare -f tree.tar && tar -C unpacked -cf again.tar .`);
    await expectCopy('unpacked');
  });

  program('make builds once, and then only what changed', ['make', 'cc'], async () => {
    await stage.shell(`
      mkdir built && cd built && printf 'main: main.o answer.o\\n' >Makefile
      echo 'int answer(void); int main(void) { return answer() != 42; }' >main.c
      echo 'int answer(void) { return 41; }' >answer.c && make -j2 && ! ./main`);
    expect(await stage.shell('make -C built')).toContain('is up to date');
    const rebuilt = await stage.shell('cd built && sed -i s/41/42/ answer.c && make && ./main');
    expect(rebuilt.match(/\w+\.c/g)).toEqual(['answer.c']);
  });

  program('SQLite in WAL mode loses no update of four writers', ['sqlite3'], async () => {
    await stage.shell(python('sqlite_writers.py'));
    const query = 'pragma integrity_check; pragma journal_mode; select count(*), max(ticket) from log';
    expect(await stage.shell(`sqlite3 db '${query}'`, stage.source)).toBe('ok\nwal\n200|200');
  });

  program('h5py writes, extends and reads an HDF5 file', ['/usr/lib/python3/dist-packages/h5py'], async () => {
    await stage.shell(`${python('hdf5.py')} data.h5 "$SOURCE/data.h5"`);
  });

  program('a Python venv runs what is installed in it', [], async () => {
    const output = await stage.shell(`
      ${PYTHON[0]} -m venv --copies --without-pip venv && packages=$(echo venv/lib/*/site-packages)
      cp -r "$(${PYTHON[0]} -c 'import json; print(json.__path__[0])')" $packages/installed
      rm -rf $packages/installed/__pycache__
      for run in 1 2; do venv/bin/python -Ev -c 'import installed' 2>&1 | grep -c 'installed.*init.* matches' || true; done
      venv/bin/python -c 'import installed, sys; print(installed.dumps(sys.prefix))'`);
    expect(output.split('\n')).toEqual(['0', '1', JSON.stringify(join(stage.directory, 'venv'))]);
  });

  for (const [engine, flags] of Object.entries({
    psync: '--bsrange=512-256k --bs_unaligned',
    mmap: '--bs=16k',
    libaio: '--bsrange=4k-128k --direct=1 --iodepth=16',
    io_uring: '--bsrange=4k-128k --iodepth=16',
  })) {
    program(`fio verifies what it wrote with ${engine}`, ['fio'], async () => {
      // A file that ends short of its size would be made anew for the second run, and fuse-native has no fallocate.
      const fio = `fio --name=${engine} --ioengine=${engine} ${flags} --rw=randwrite --size=4m --numjobs=2 \
        --fallocate=truncate --verify=crc32c --verify_fatal=1 --verify_state_save=0 \
        --group_reporting --output-format=json`;
      for (const report of [await stage.shell(fio), await stage.shell(`${fio} --verify_only`, stage.source)]) {
        const [job] = JSON.parse(report.slice(report.indexOf('{'))).jobs;
        expect(job.error).toBe(0);
        expect(job.read.io_bytes).toBeGreaterThan(4 << 20);
      }
    });
  }

  if (configuration.engine) {
    program('no descriptor, node, handle or lock is left', [], async () => {
      await stage.shell('rm -rf ./*');
      await stage.expectCleanEnd();
    });
  }
}

for (const configuration of CONFIGURATIONS) {
  describe(titleOf(configuration), () => {
    programs(configuration);
  });
}
