"""Fills an array of 100 x 100 chunks, ROWS rows at a time. Usage: zarr_rows.py ROWS ALL_ROWS"""
import sys

import numpy
import zarr

rows = int(sys.argv[1])
data = numpy.random.default_rng(1).random((int(sys.argv[2]), 1500), dtype='f4')
array = zarr.open('field.zarr', mode='w', shape=data.shape, chunks=(100, 100), dtype='f4')
for row in range(0, len(data), rows):
    array[row : row + rows] = data[row : row + rows]
