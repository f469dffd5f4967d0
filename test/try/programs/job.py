"""Opens its log anew for each line, and then runs its argument as Python, which can ask what kind of run this is."""

import os
import sys

with open(os.environ["IOFS_TRY_RUN"] + "/plan", "rb") as plan:
    entries = plan.read().split(b"\0")
fixed = b"Ohold" in entries
first = b"Oguard" not in entries


def save(path, text="", mode="w"):
    with open(path, mode) as file:
        file.write(text)


for step in range(2000):
    save("steps.log", f"{step}\n", "a")
exec(sys.argv[1])
