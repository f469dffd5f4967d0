"""Ways to use HDF5 from Python: datasets.py WAY. A comment marks a line that a finding is to name."""

import json
import sys

import numpy


def rows(step):
    import h5py

    with h5py.File('grid.h5', 'w') as file:
        table = file.create_dataset('grid/température', (2000, 10), 'f8')
        for row in range(0, 2000, step):
            table[row : row + step] = numpy.ones((step, 10))  # rows


def records(step):
    import netCDF4

    with netCDF4.Dataset('grid.nc', 'w') as file:
        file.createDimension('time', 2000)
        file.createDimension('x', 10)
        wind = file.createVariable('wind', 'f8', ('time', 'x'))
        for row in range(0, 2000, step):
            wind[row : row + step] = numpy.ones((step, 10))  # records


def columns(cache):
    import h5py

    with h5py.File('grid.h5', 'w') as file:
        values = numpy.random.default_rng(1).integers(0, 99, (64, 4096)).astype('f8')
        file.create_dataset('packed', data=values, chunks=(16, 4096), compression='gzip', compression_opts=1)
    with h5py.File('grid.h5', **cache) as file:
        packed = file['packed']
        for column in range(60):
            packed[:, column]  # columns


def references():
    import h5py

    with h5py.File('grid.h5', 'w') as file:
        cells = [file.create_dataset(f'cells/{cell}', (4,), 'f8').ref for cell in range(300)]
        file.create_dataset('index', data=cells, dtype=h5py.ref_dtype)
    with h5py.File('grid.h5') as file:
        file[file['index'][-1]][:]


WAYS = {
    'rows': lambda: rows(1),
    'all-rows': lambda: rows(2000),
    'records': lambda: records(1),
    'all-records': lambda: records(2000),
    'columns': lambda: columns({'rdcc_nbytes': 1 << 20}),
    'cached-columns': lambda: columns(json.loads(sys.argv[2])),
    'references': references,
}
WAYS[sys.argv[1]]()
