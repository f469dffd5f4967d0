"""Slow ways to use a kind of file, and what their advice says to do: formats.py WAY [SETTING…]."""

import io
import os
import random
import sys
import tarfile

MODULES = 300


def prepare_modules():
    import compileall

    os.makedirs('env/package')
    for number in range(MODULES):
        with open(f'env/package/module{number}.py', 'w') as module:
            module.write(f'value = {number}\n')
    with open('env/package/__init__.py', 'w') as package:
        package.writelines(f'from . import module{number}\n' for number in range(MODULES))
    compileall.compile_dir('env', quiet=1)


def import_modules(directory='env'):
    sys.path.insert(0, directory)
    __import__('package')


def prepare_archive():
    words = [b'%032x\n' % random.Random(number).getrandbits(128) for number in range(16)]
    with tarfile.open('set.tar.gz', 'w:gz', compresslevel=1) as archive:
        for number in range(60):
            data = b''.join(random.Random(number).choices(words, k=6000))
            member = tarfile.TarInfo(f'table{number}')
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))


def take_members(order):
    with tarfile.open('set.tar.gz') as archive:
        for member in archive if order == 'stored' else archive.getmembers()[::-1]:
            archive.extractfile(member).read()


def write_parquet(rows):
    import duckdb

    # DuckDB makes no row group of under 2,048 rows.
    columns = ', '.join(f'random()::float as c{number}' for number in range(6))
    duckdb.sql(f"copy (select {columns} from range(2000000)) to 'table.parquet' (row_group_size {rows})")


def query_parquet():
    import duckdb

    duckdb.sql("select sum(c1), sum(c4) from 'table.parquet'").fetchall()


def define_by_turns(kind):
    import netCDF4
    import numpy

    with netCDF4.Dataset('fields.nc', 'w', format=kind) as out:
        out.createDimension('cell', 1 << 16)
        for number in range(16):
            field = out.createVariable(f'field{number}', 'f4', ('cell',))
            field.units = 'm'
            field[:] = numpy.zeros(1 << 16, 'f4')


def write_columns():
    import netCDF4

    with netCDF4.Dataset('columns.nc', 'w', format='NETCDF3_64BIT_OFFSET') as out:
        out.createDimension('y', 256)
        out.createDimension('x', 1024)
        field = out.createVariable('field', 'f4', ('y', 'x'))
        for column in range(20):
            field[:, column] = 1


def write_maps():
    import netCDF4
    import numpy

    values = numpy.random.default_rng(1).integers(0, 50, (250, 500)).astype('f4')
    with netCDF4.Dataset('rain.nc', 'w') as out:
        for name, length in ('time', None), ('y', 250), ('x', 500):
            out.createDimension(name, length)
        rain = out.createVariable('rain', 'f4', ('time', 'y', 'x'), chunksizes=(1, 250, 500), zlib=True, complevel=1)
        for step in range(40):
            rain[step] = values


def read_series(path):
    import netCDF4

    netCDF4.Dataset(path)['rain'][:, 7, 9]


def flush_rows():
    import h5py

    with h5py.File('rows.h5', 'w') as file:
        table = file.create_dataset('table', (500, 500), 'f8')
        for row in range(500):
            table[row] = 1
            file.flush()


globals()[sys.argv[1]](*sys.argv[2:])
