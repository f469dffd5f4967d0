"""Makes a field twice: rain.nc with a chunk for each time step, and series.nc with chunks that run along time."""
import netCDF4
import numpy

STEPS, ROWS, COLUMNS = 60, 400, 500
field = numpy.random.default_rng(1).integers(0, 50, (STEPS, ROWS, COLUMNS), dtype='i1').astype('f4')
for path, chunks in ('rain.nc', (1, ROWS, COLUMNS)), ('series.nc', (STEPS, 50, 50)):
    with netCDF4.Dataset(path, 'w') as file:
        for name, size in ('time', None), ('y', ROWS), ('x', COLUMNS):
            file.createDimension(name, size)
        file.createVariable('rain', 'f4', ('time', 'y', 'x'), chunksizes=chunks, zlib=True, complevel=1)[:] = field
