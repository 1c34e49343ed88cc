! The options of a batch, by the names of snipe/snipe.h.
module snipe_settings
  use snipe_errors
  implicit none
  private
  public :: options_handle

  type, public :: snipe_options
    integer(long), private :: ticket = 0
  contains
    procedure, private :: set_text, set_integer, set_long, set_real, set_single, set_logical
    generic :: set => set_text, set_integer, set_long, set_real, set_single, set_logical
    procedure :: destroy => destroy_options
  end type

contains

  type(c_ptr) function options_handle(options)
    type(snipe_options), intent(in), optional :: options
    options_handle = c_null_ptr
    if (present(options)) options_handle = handle(options%ticket)
  end function

  type(c_ptr) function opened(options)
    class(snipe_options), intent(inout) :: options
    opened = handle(options%ticket)
    if (c_associated(opened)) return
    call report(snipe_options_create(opened))
    options%ticket = issue(opened)
  end function

  ! Sets an option from a text, a number or a flag. It fails for an unknown name, or a value of the
  ! wrong kind. Its range is checked when a batch is made.
  subroutine set_text(self, name, text, status)
    class(snipe_options), intent(inout) :: self
    character(*), intent(in) :: name, text
    integer, intent(out), optional :: status
    call report(snipe_options_set(opened(self), c_text(name), c_text(text)), status)
  end subroutine

  subroutine set_real(self, name, number, status)
    class(snipe_options), intent(inout) :: self
    character(*), intent(in) :: name
    real(c_double), intent(in) :: number
    integer, intent(out), optional :: status
    call report(snipe_options_set_number(opened(self), c_text(name), number), status)
  end subroutine

  subroutine set_integer(self, name, number, status)
    class(snipe_options), intent(inout) :: self
    character(*), intent(in) :: name
    integer(c_int), intent(in) :: number
    integer, intent(out), optional :: status
    call set_real(self, name, real(number, c_double), status)
  end subroutine

  subroutine set_logical(self, name, flag, status)
    class(snipe_options), intent(inout) :: self
    character(*), intent(in) :: name
    logical, intent(in) :: flag
    integer, intent(out), optional :: status
    call set_integer(self, name, merge(1_c_int, 0_c_int, flag), status)
  end subroutine

  subroutine set_long(self, name, number, status)
    class(snipe_options), intent(inout) :: self
    character(*), intent(in) :: name
    integer(long), intent(in) :: number
    integer, intent(out), optional :: status
    character(24) :: digits
    write (digits, '(i0)') number
    call set_text(self, name, digits, status)
  end subroutine

  ! 0.99 stands for its six digits, and not for the nearest number of single precision.
  subroutine set_single(self, name, number, status)
    class(snipe_options), intent(inout) :: self
    character(*), intent(in) :: name
    real(c_float), intent(in) :: number
    integer, intent(out), optional :: status
    character(24) :: digits
    real(c_double) :: rounded
    write (digits, '(es13.5e3)') number
    read (digits, *) rounded
    if (transfer(real(rounded, c_float), 0) /= transfer(number, 0)) rounded = number
    call set_real(self, name, rounded, status)
  end subroutine

  ! Frees them. They then have their defaults again.
  subroutine destroy_options(self)
    class(snipe_options), intent(inout) :: self
    call snipe_options_destroy(cancel(self%ticket))
  end subroutine
end module
