"""Writes a shared file in small pieces, from another directory than the one that it was opened in."""

import os

from mpi4py import MPI

world = MPI.COMM_WORLD
file = MPI.File.Open(world, 'python', MPI.MODE_CREATE | MPI.MODE_WRONLY)
home = os.getcwd()
os.chdir('/')
for piece in range(1000):
    file.Write_at((piece * world.size + world.rank) * 80, bytes(80))  # independent
file.Write_all(bytes(40))
os.chdir(home)
file.Close()
