"""One thread writes in small pieces, while the main thread is busy on another line."""

import threading


def größe():
    with open('table', 'wb', buffering=0) as file:
        for _ in range(2000):
            file.write(b'row')  # small-writes


writer = threading.Thread(target=größe)
writer.start()
while writer.is_alive():
    writer.join(0.001)
