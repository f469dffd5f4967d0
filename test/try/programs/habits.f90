! Writes lines one by one, and opens its log for each line.
program habits
  implicit none
  integer :: step
  open (10, file='lines')
  do step = 1, 20000
    write (10, *) step
  end do
  close (10)
  do step = 1, 3000
    open (11, file='log', position='append')
    write (11, *) step
    close (11)
  end do
end program
