"""Takes time series from a file with a chunk for each step. Usage: netcdf_series.py make | points | cached"""
import sys

import netCDF4
import numpy

if sys.argv[1] == 'make':
    with netCDF4.Dataset('climate.nc', 'w') as file:
        for name, size in ('time', None), ('lat', 180), ('lon', 360):
            file.createDimension(name, size)
        variable = file.createVariable('t', 'f4', ('time', 'lat', 'lon'), zlib=True, complevel=1)
        variable[:] = numpy.random.default_rng(1).integers(0, 30, (100, 180, 360))
else:
    with netCDF4.Dataset('climate.nc') as file:
        field = file['t']
        if sys.argv[1] == 'cached':
            field.set_var_chunk_cache(size=256 << 20)
        print(sum(field[:, station, station].mean() for station in range(12)))
