! Statuses and texts, between Fortran and C.
module snipe_errors
  use snipe_c
  implicit none

contains

  ! No result here has a deferred length, which gfortran would keep in a variable that threads share.
  function fortran_text(pointer) result(text)
    type(c_ptr), intent(in) :: pointer
    character(strlen(pointer)) :: text
    character(kind=c_char), pointer :: letters(:)
    call c_f_pointer(pointer, letters, [len(text)])
    text = transfer(letters, text)
  end function

  ! The cause of this thread's latest failure.
  function snipe_error() result(message)
    character(strlen(snipe_last_error())) :: message
    message = fortran_text(snipe_last_error())
  end function

  subroutine report(code, status)
    integer(c_int), intent(in) :: code
    integer, intent(out), optional :: status
    if (present(status)) status = code
    if (code /= 0 .and. .not. present(status)) error stop 'snipe: ' // snipe_error()
  end subroutine

  ! Unless an array has the wanted shape, the call fails: on all processes, if the batch is split.
  logical function fits(name, found, wanted, batch, status)
    character(*), intent(in) :: name
    integer, intent(in) :: found(:), wanted(:)
    type(c_ptr), intent(in) :: batch
    integer, intent(out), optional :: status
    fits = all(found == wanted)
    if (.not. fits) call report(snipe_batch_fail(batch, c_text( &
      name // ' has the shape ' // trim(shape_text(found)) // ', not ' // shape_text(wanted))), &
      status)
  end function

  function shape_text(lengths) result(text)
    integer, intent(in) :: lengths(:)
    character(66) :: text
    character(64) :: digits
    write (digits, '(*(i0, :, ", "))') lengths
    text = '(' // trim(digits) // ')'
  end function

  function c_text(text)
    character(*), intent(in) :: text
    character(len_trim(text) + 1) :: c_text
    c_text = trim(text) // c_null_char
  end function

  ! Of a tracker or a point; the first if none is given.
  integer(long) function from_zero(number)
    integer, intent(in), optional :: number
    from_zero = 0
    if (present(number)) from_zero = number - 1
  end function
end module
