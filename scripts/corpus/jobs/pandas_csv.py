"""Saves a table and loads it again: as CSV, or with an argument in binary."""
import sys

import numpy
import pandas

table = pandas.DataFrame(numpy.random.default_rng(1).random((100_000, 5)))
if len(sys.argv) == 1:
    table.to_csv('table.csv')
    assert len(pandas.read_csv('table.csv')) == len(table)
else:
    table.to_pickle('table.pickle')
    assert len(pandas.read_pickle('table.pickle')) == len(table)
