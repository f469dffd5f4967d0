"""Goes backward through one file and stays in one place of another, first writing and then reading."""
import os

BLOCK, CALLS = 4096, 1000
offsets = {"reverse": range((CALLS - 1) * BLOCK, -1, -BLOCK), "sameOffset": [7 * BLOCK] * CALLS}
for pattern in offsets:
    for writing in (True, False):
        file = os.open(pattern, os.O_RDWR | os.O_CREAT)
        for offset in offsets[pattern]:
            assert (os.pwrite(file, bytes(BLOCK), offset) if writing else len(os.pread(file, BLOCK, offset))) == BLOCK
        os.close(file)
