"""Saves a table as CSV and loads it again."""
import numpy
import pandas

table = pandas.DataFrame(numpy.random.default_rng(1).random((100_000, 5)))
table.to_csv('table.csv')
assert len(pandas.read_csv('table.csv')) == len(table)
