"""Writes steps through temporary names. With `reopen`, it reads its settings again for each step."""

import os
import sys
import tempfile

import steps


def settings():
    with open("settings.ini") as file:
        return file.read()


text = settings()
os.makedirs("out", exist_ok=True)
with (
    tempfile.TemporaryDirectory() as scratch,
    open(f"{scratch}/{os.getpid()}.log", "w") as log,
):
    for step in range(steps.COUNT // (2 if "half" in sys.argv else 1)):
        if "reopen" in sys.argv:
            text = settings()
        descriptor, name = tempfile.mkstemp(prefix="part", dir="out")
        os.write(descriptor, text.encode())
        os.close(descriptor)
        os.rename(name, f"out/step-{step}.h5")
        log.write("done\n")
with open(os.path.expanduser(f"~/last-{os.environ['USER']}.txt"), "w") as file:
    file.write("done\n")
print("finished")
