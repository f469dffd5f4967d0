"""Four processes each draw 50 tickets from one counter. A lock or a map that fails gives a ticket out twice."""
import sqlite3
from multiprocessing import Pool


def connect():
    database = sqlite3.connect('db', timeout=120, isolation_level=None)
    database.execute('pragma synchronous=normal')
    database.execute('pragma wal_autocheckpoint=100')
    return database


def draw(writer):
    database = connect()
    for _ in range(50):
        database.execute('begin immediate')
        (ticket,) = database.execute('select count(*) + 1 from log').fetchone()
        database.execute('insert into log values (?, ?, randomblob(3000))', (ticket, writer))
        database.execute('commit')
    database.close()


first = connect()
first.executescript('pragma journal_mode=wal; create table log (ticket unique, writer, padding)')
first.close()
with Pool(4) as pool:
    pool.map(draw, range(4))
