"""Four forked workers copy one shared file, each in pieces of another size."""
import os

with open("shared", "wb") as shared:
    shared.write(os.urandom(100_000))
for worker in range(4):
    if os.fork() == 0:
        with open(f"out{worker}", "wb", buffering=0) as out, open("shared", "rb") as shared:
            while chunk := shared.read1(1000 * (worker + 1)):
                out.write(chunk)
        os._exit(0)
for _ in range(4):
    assert os.wait()[1] == 0
