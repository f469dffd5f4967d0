import { copyFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

export const PIPELINE_NEEDS = ['snakemake', 'samtools', 'bwa'];
export const SNAKEMAKE = ['snakemake', '--cores', '2', '--quiet', 'all'];
const [GENOME_BASES, READ_BASES, READS, WINDOWS] = [100_000, 100, 1000, 100];

/** Writes the Snakefile and its inputs: a made-up genome, three samples of reads from it, and windows on it. */
export function writePipeline(directory) {
  let state = 1;
  const below = (limit) => (state = (state * 48_271) % 0x7fffffff) % limit;
  const genome = Array.from({ length: GENOME_BASES }, () => 'ACGT'[below(4)]).join('');
  writeFileSync(join(directory, 'genome.fa'), `>chr1\n${genome}\n`);
  mkdirSync(join(directory, 'reads'));
  for (const sample of ['liver', 'lung', 'skin']) {
    const reads = Array.from({ length: READS }, (_, index) => {
      const start = below(GENOME_BASES - READ_BASES);
      return `@r${index}\n${genome.slice(start, start + READ_BASES)}\n+\n${'I'.repeat(READ_BASES)}\n`;
    });
    writeFileSync(join(directory, `reads/${sample}.fq`), reads.join(''));
  }
  const size = GENOME_BASES / WINDOWS;
  const windows = Array.from({ length: WINDOWS }, (_, at) => `chr1\t${at * size + 1}\t${(at + 1) * size}\n`);
  writeFileSync(join(directory, 'windows.bed'), windows.join(''));
  copyFileSync(join(import.meta.dirname, 'Snakefile'), join(directory, 'Snakefile'));
}
