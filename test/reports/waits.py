"""Programs that know where their own time went.

Usage: waits.py threads | aside | ahead | starved, in a directory of slow files named 0 to 9.
"""
import multiprocessing
import sys
import threading
import time


def load(count):
    for index in range(count):
        with open(str(index % 10), 'rb', buffering=0) as file:
            file.read(1)


def threads():
    """Four threads wait side by side, and then the program sleeps. Prints how long they took."""
    start = time.monotonic()
    readers = [threading.Thread(target=load, args=(10,)) for _ in range(4)]
    for reader in readers:
        reader.start()
    for reader in readers:
        reader.join()
    print(time.monotonic() - start)
    time.sleep(1)


def aside():
    """A thread reads while the main one sleeps, and is never waited for."""
    threading.Thread(target=load, args=(10_000,), daemon=True).start()
    time.sleep(3)


def produce(queue, steps):
    for _ in range(steps):
        queue.put(load(2))


def train(steps, step_seconds):
    queue = multiprocessing.Queue(2)
    worker = multiprocessing.Process(target=produce, args=(queue, steps))
    worker.start()
    for _ in range(steps):
        queue.get()
        time.sleep(step_seconds)
    worker.join()


if __name__ == '__main__':
    trainings = {'ahead': lambda: train(14, 0.4), 'starved': lambda: train(30, 0)}
    {'threads': threads, 'aside': aside, **trainings}[sys.argv[1]]()
