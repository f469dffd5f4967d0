"""Three bad habits among harmless I/O. A line's comment names the finding that is to point at it."""

import logging
import pathlib


def checkpoint():
    with open('state', 'wb') as file:
        for _ in range(70):
            file.write(bytes(1 << 17))


def load():
    with open('state', 'rb', buffering=0) as file:
        for _ in range(20000):
            file.read(100)  # small-reads


class Table:
    def save(self):
        logging.basicConfig(filename='table')
        for row in range(3000):
            logging.warning('row %d', row)  # small-writes


checkpoint()
load()
Table().save()
settings = pathlib.Path('settings')
settings.touch()
for _ in range(3000):
    settings.read_text()  # reopen-churn
