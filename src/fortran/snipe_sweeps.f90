! Monte-Carlo sweeps, by the names of snipe/snipe.h. The points of a grid count from 1.
module snipe_sweeps
  use snipe_errors
  implicit none
  private

  type, public :: snipe_sweep
    integer(long), private :: ticket = 0
  contains
    procedure :: set, run, points, values, text, destroy
  end type

contains

  ! Sets an option of `snipe sweep` from a text, which may be a list such as '0.15,0.3'. It fails
  ! for an unknown name.
  subroutine set(self, name, list, status)
    class(snipe_sweep), intent(inout) :: self
    character(*), intent(in) :: name, list
    integer, intent(out), optional :: status
    type(c_ptr) :: made
    if (.not. c_associated(handle(self%ticket))) then
      call report(snipe_sweep_create(made))
      self%ticket = issue(made)
    end if
    call report(snipe_sweep_set(handle(self%ticket), c_text(name), c_text(list)), status)
  end subroutine

  ! Runs the grid, on the team if one is given. It fails for a setting out of range.
  subroutine run(self, team, status)
    class(snipe_sweep), intent(inout) :: self
    type(snipe_team), intent(in), optional :: team
    integer, intent(out), optional :: status
    integer(long) :: size
    call report(snipe_sweep_run(handle(self%ticket), team, size), status)
  end subroutine

  ! The number of points of the grid that was run.
  integer function points(self)
    class(snipe_sweep), intent(in) :: self
    points = int(snipe_sweep_points(handle(self%ticket)))
  end function

  ! A point's numbers, by a key of the sweep's JSON. There are none after a failure.
  function values(self, name, point, status)
    class(snipe_sweep), intent(in) :: self
    character(*), intent(in) :: name
    integer, intent(in), optional :: point
    integer, intent(out), optional :: status
    real(c_double), allocatable :: values(:)
    real(c_double), pointer :: found(:)
    type(c_ptr) :: first
    integer(long) :: size
    first = c_null_ptr
    size = 0
    call report(snipe_sweep_values(handle(self%ticket), from_zero(point), c_text(name), first, size), status)
    allocate (values(size))
    if (size == 0) return
    call c_f_pointer(first, found, [size])
    values(:) = found
  end function

  ! The same for a key whose value is a text, such as 'method'.
  function text(self, name, point, status)
    class(snipe_sweep), intent(in) :: self
    character(*), intent(in) :: name
    integer, intent(in), optional :: point
    integer, intent(out), optional :: status
    character(:), allocatable :: text
    type(c_ptr) :: first
    first = c_null_ptr
    call report(snipe_sweep_text(handle(self%ticket), from_zero(point), c_text(name), first), status)
    text = ''
    if (c_associated(first)) text = fortran_text(first)
  end function

  ! Frees the settings and the results.
  subroutine destroy(self)
    class(snipe_sweep), intent(inout) :: self
    call snipe_sweep_destroy(cancel(self%ticket))
  end subroutine
end module
