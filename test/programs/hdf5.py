"""hdf5.py FILE OTHER: writes FILE in two sittings, then reads it back as FILE and as OTHER."""
import sys

import h5py
import numpy

data = numpy.random.default_rng(1).random((400, 500))
with h5py.File(sys.argv[1], 'w') as file:
    file['whole'] = data
    file.create_dataset('run/grown', data=data[:200], chunks=(30, 70), maxshape=(None, 500), fletcher32=True)
with h5py.File(sys.argv[1], 'r+') as file:
    file['run/grown'].resize(400, axis=0)
    file['run/grown'][200:] = data[200:]
    file['run'].attrs['steps'] = 2
for path in sys.argv[1:]:
    with h5py.File(path) as file:
        assert (file['whole'][:] == data).all() and (file['run/grown'][:, ::7] == data[:, ::7]).all(), path
        assert file['run'].attrs['steps'] == 2, path
