"""Reads and writes without a buffer, syncs each record, and opens its log for each line."""

import os

with open("input", "rb", buffering=0) as source:
    print(sum(map(ord, iter(lambda: source.read(1), b""))))
with open("lines", "wb", buffering=0) as lines:
    for step in range(20000):
        lines.write(b"%d\n" % step)
with open("records", "wb", buffering=0) as records:
    for step in range(100):
        records.write(b"%d\n" % step)
        os.fsync(records)
for step in range(3000):
    with open("log", "a") as log:
        print(step, file=log)
