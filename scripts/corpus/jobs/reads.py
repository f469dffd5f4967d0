"""Makes a genome, and short reads of it."""
import random

pick = random.Random(1)
genome = ''.join(pick.choices('ACGT', k=500_000))
with open('genome.fa', 'w') as file:
    file.write(f'>chr1\n{genome}\n')
with open('reads.fq', 'w') as fastq, open('reads.sam', 'w') as sam:
    sam.write(f'@SQ\tSN:chr1\tLN:{len(genome)}\n')
    for index in range(60_000):
        start = pick.randrange(len(genome) - 100)
        bases = genome[start : start + 100]
        sam.write(f'r{index}\t0\tchr1\t{start + 1}\t60\t100M\t*\t0\t0\t{bases}\t{"I" * 100}\n')
        if index < 15_000:
            fastq.write(f'@r{index}\n{bases}\n+\n{"I" * 100}\n')
