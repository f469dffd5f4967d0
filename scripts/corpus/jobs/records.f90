! Writes VALUES values as direct-access records: one each, or with an argument all in one.
program records
  implicit none
  integer, parameter :: n = VALUES
  real(8) :: values(n)
  integer :: i
  call random_number(values)
  if (command_argument_count() == 0) then
    open (10, file='values.dat', access='direct', recl=8)
    do i = 1, n
      write (10, rec=i) values(i)
      flush (10)
    end do
  else
    open (10, file='values.dat', access='stream')
    write (10) values
  end if
  close (10)
end program
