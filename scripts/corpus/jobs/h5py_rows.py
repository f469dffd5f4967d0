"""Reads compressed chunks row by row. Usage: h5py_rows.py make | CACHE_MIB"""
import sys

import h5py
import numpy

if sys.argv[1] == 'make':
    with h5py.File('field.h5', 'w') as file:
        data = numpy.random.default_rng(1).random((200, 4000)).round(2)
        file.create_dataset('field', data=data, chunks=(100, 100), compression='gzip')
else:
    with h5py.File('field.h5', rdcc_nbytes=int(sys.argv[1]) << 20) as file:
        field = file['field']
        print(sum(field[row].sum() for row in range(len(field))))
