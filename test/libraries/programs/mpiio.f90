! Each of Fortran's three bindings writes a file of its own.
subroutine with_include()
  include 'mpif.h'
  integer :: file, error
  real(8) :: values(10) = 1
  call MPI_File_open(MPI_COMM_WORLD, 'include', MPI_MODE_CREATE + MPI_MODE_WRONLY, MPI_INFO_NULL, file, error)
  call MPI_File_write_at(file, 0_MPI_OFFSET_KIND, values, 10, MPI_REAL8, MPI_STATUS_IGNORE, error)
  call MPI_File_write_all(file, values, 5, MPI_REAL8, MPI_STATUS_IGNORE, error)
  call MPI_File_close(file, error)
end subroutine

subroutine with_module()
  use mpi
  integer :: file, error
  real(8) :: values(10) = 1
  call MPI_File_open(MPI_COMM_WORLD, 'module', MPI_MODE_CREATE + MPI_MODE_WRONLY, MPI_INFO_NULL, file, error)
  call MPI_File_write_at(file, 0_MPI_OFFSET_KIND, values, 10, MPI_REAL8, MPI_STATUS_IGNORE, error)
  call MPI_File_write_all(file, values, 5, MPI_REAL8, MPI_STATUS_IGNORE, error)
  call MPI_File_close(file, error)
end subroutine

program bindings
  use mpi_f08
  type(MPI_File) :: file
  real(8) :: values(10) = 1
  call MPI_Init()
  call with_include()
  call with_module()
  call MPI_File_open(MPI_COMM_WORLD, 'f08', MPI_MODE_CREATE + MPI_MODE_WRONLY, MPI_INFO_NULL, file)
  call MPI_File_write_at(file, 0_MPI_OFFSET_KIND, values, 10, MPI_REAL8, MPI_STATUS_IGNORE)
  call MPI_File_write_all(file, values, 5, MPI_REAL8, MPI_STATUS_IGNORE)
  call MPI_File_close(file)
  call MPI_Finalize()
end program
