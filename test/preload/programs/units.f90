program units
  implicit none
  integer :: i, j
  real(8) :: block(2000) = 1
  open (10, file='text')
  open (11, file='records', form='unformatted')
  open (12, file='direct', access='direct', recl=16000)
  do i = 1, 100
    write (10, *) i, block(1:50)
    write (11) block
    write (12, rec=101 - i) block
  end do
  rewind (10)
  rewind (11)
  do i = 1, 100
    read (10, *) j
    read (11) block
    read (12, rec=i) block
  end do
end program
