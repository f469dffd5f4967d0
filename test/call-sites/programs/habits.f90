! Three bad habits among harmless I/O. A line's comment names the finding that is to point at it.
module model
  implicit none
contains
  subroutine checkpoint()
    real(8), allocatable :: field(:)
    integer :: i
    allocate (field(131072), source=1d0)
    open (10, file='state', access='stream', form='unformatted')
    do i = 1, 8
      write (10) field
    end do
    close (10)
  end subroutine

  subroutine save()
    integer :: i
    open (11, file='table')
    do i = 1, 20000
      write (11, *) i
      flush (11) ! small-writes
    end do
    close (11)
  end subroutine
end module

subroutine poll_settings()
  integer :: i
  do i = 1, 5000
    open (12, file='settings') ! reopen-churn
    close (12)
  end do
end subroutine

program habits
  use model
  character(20) :: name
  logical :: found
  integer :: i
  call checkpoint()
  call save()
  call poll_settings()
  do i = 1, 20000
    write (name, '(a,i0)') 'restart.', mod(i, 100)
    inquire (file=name, exist=found) ! failed-lookups
  end do
end program
