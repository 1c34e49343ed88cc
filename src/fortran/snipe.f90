! The Fortran interface. Samples are columns, x(features, samples), and NaN marks a missing entry.
! Trackers count from 1. Each subroutine takes an optional `status`, which is 0 on success; without
! it, a failure stops the program with its cause.
module snipe
  use snipe_c
  implicit none
  private
  public :: snipe_error, grassmann_distance

  integer, parameter :: long = c_int64_t, invalid_argument = 1

  type, public :: snipe_options
    type(c_ptr), private :: handle = c_null_ptr
  contains
    procedure, private :: set_text, set_integer, set_real, set_logical
    generic :: set => set_text, set_integer, set_real, set_logical
    procedure :: destroy => destroy_options
  end type

  type, public :: snipe_batch
    type(c_ptr), private :: handle = c_null_ptr
  contains
    procedure, private :: update_one, update_one_float, update_all, update_all_float
    generic :: update => update_one, update_one_float, update_all, update_all_float
    procedure :: create, load, warm_start, basis, values, transform, impute
    procedure :: save => save_batch
    procedure :: flush => flush_batch
    procedure :: count => count_of
    procedure :: destroy => destroy_batch
  end type

  ! Whether the latest failure was a wrong shape, which the library never hears of.
  logical :: shape_was_wrong = .false.
  !$omp threadprivate(shape_was_wrong)

contains

  ! The cause of the latest failure.
  function snipe_error() result(message)
    character(:), allocatable :: message
    character(kind=c_char), pointer :: letters(:)
    message = 'an array has the wrong shape'
    if (shape_was_wrong) return
    call c_f_pointer(snipe_last_error(), letters, [1024])
    message = ''
    do while (letters(len(message) + 1) /= c_null_char)
      message = message // letters(len(message) + 1)
    end do
  end function

  subroutine report(code, status)
    integer(c_int), intent(in) :: code
    integer, intent(out), optional :: status
    if (code /= 0) shape_was_wrong = .false.
    if (present(status)) status = code
    if (code /= 0 .and. .not. present(status)) error stop 'snipe: ' // snipe_error()
  end subroutine

  logical function fits(holds, status)
    logical, intent(in) :: holds
    integer, intent(out), optional :: status
    fits = holds
    if (holds) return
    shape_was_wrong = .true.
    if (.not. present(status)) error stop 'snipe: ' // snipe_error()
    status = invalid_argument
  end function

  function c_text(text)
    character(*), intent(in) :: text
    character(len_trim(text) + 1) :: c_text
    c_text = trim(text) // c_null_char
  end function

  integer(long) function from_zero(tracker)
    integer, intent(in), optional :: tracker
    from_zero = 0
    if (present(tracker)) from_zero = tracker - 1
  end function

  type(c_ptr) function opened(options)
    class(snipe_options), intent(inout) :: options
    if (.not. c_associated(options%handle)) call report(snipe_options_create(options%handle))
    opened = options%handle
  end function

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
    integer, intent(in) :: number
    integer, intent(out), optional :: status
    call set_real(self, name, real(number, c_double), status)
  end subroutine

  subroutine set_logical(self, name, flag, status)
    class(snipe_options), intent(inout) :: self
    character(*), intent(in) :: name
    logical, intent(in) :: flag
    integer, intent(out), optional :: status
    call set_integer(self, name, merge(1, 0, flag), status)
  end subroutine

  subroutine destroy_options(self)
    class(snipe_options), intent(inout) :: self
    call snipe_options_destroy(self%handle)
    self%handle = c_null_ptr
  end subroutine

  ! One tracker, unless `trackers` is given.
  subroutine create(self, options, trackers, status)
    class(snipe_batch), intent(inout) :: self
    type(snipe_options), intent(in) :: options
    integer, intent(in), optional :: trackers
    integer, intent(out), optional :: status
    type(c_ptr) :: former
    former = self%handle
    call report(snipe_batch_create(options%handle, from_zero(trackers) + 1, self%handle), status)
    if (.not. c_associated(former, self%handle)) call snipe_batch_destroy(former)
  end subroutine

  subroutine load(self, path, options, status)
    class(snipe_batch), intent(inout) :: self
    character(*), intent(in) :: path
    type(snipe_options), intent(in), optional :: options
    integer, intent(out), optional :: status
    type(c_ptr) :: former, execution
    former = self%handle
    execution = c_null_ptr
    if (present(options)) execution = options%handle
    call report(snipe_batch_load(c_text(path), execution, self%handle), status)
    if (.not. c_associated(former, self%handle)) call snipe_batch_destroy(former)
  end subroutine

  subroutine save_batch(self, path, status)
    class(snipe_batch), intent(in) :: self
    character(*), intent(in) :: path
    integer, intent(out), optional :: status
    call report(snipe_batch_save(self%handle, c_text(path)), status)
  end subroutine

  subroutine destroy_batch(self)
    class(snipe_batch), intent(inout) :: self
    call snipe_batch_destroy(self%handle)
    self%handle = c_null_ptr
  end subroutine

  ! By the names of snipe_batch_count; -1 if there is no such count.
  integer(long) function count_of(self, name, tracker) result(number)
    class(snipe_batch), intent(in) :: self
    character(*), intent(in) :: name
    integer, intent(in), optional :: tracker
    number = -1
    if (snipe_batch_count(self%handle, from_zero(tracker), c_text(name), number) /= 0) number = -1
  end function

  ! Whether the lengths of an array's first axes are the named counts.
  logical function has_shape(self, lengths, first, second, status)
    class(snipe_batch), intent(in) :: self
    integer, intent(in) :: lengths(:)
    character(*), intent(in) :: first
    character(*), intent(in), optional :: second
    integer, intent(out), optional :: status
    has_shape = lengths(1) == self%count(first)
    if (present(second)) then
      if (lengths(size(lengths)) /= self%count(second)) has_shape = .false.
    end if
    has_shape = fits(has_shape .or. .not. c_associated(self%handle), status)
  end function

  ! x(features, samples): the same samples for every tracker.
  subroutine update_one(self, x, status)
    class(snipe_batch), intent(inout) :: self
    real(c_double), intent(in), contiguous :: x(:, :)
    integer, intent(out), optional :: status
    if (has_shape(self, shape(x), 'features', status=status)) call report( &
      snipe_batch_update(self%handle, x, size(x, 2, long), size(x, 1, long), 0_long), status)
  end subroutine

  subroutine update_one_float(self, x, status)
    class(snipe_batch), intent(inout) :: self
    real(c_float), intent(in), contiguous :: x(:, :)
    integer, intent(out), optional :: status
    if (has_shape(self, shape(x), 'features', status=status)) call report( &
      snipe_batch_update_float(self%handle, x, size(x, 2, long), size(x, 1, long), 0_long), status)
  end subroutine

  ! x(features, samples, trackers)
  subroutine update_all(self, x, status)
    class(snipe_batch), intent(inout) :: self
    real(c_double), intent(in), contiguous :: x(:, :, :)
    integer, intent(out), optional :: status
    if (has_shape(self, shape(x), 'features', 'trackers', status)) call report( &
      snipe_batch_update(self%handle, x, size(x, 2, long), size(x, 1, long), &
                         size(x(:, :, 1), kind=long)), status)
  end subroutine

  subroutine update_all_float(self, x, status)
    class(snipe_batch), intent(inout) :: self
    real(c_float), intent(in), contiguous :: x(:, :, :)
    integer, intent(out), optional :: status
    if (has_shape(self, shape(x), 'features', 'trackers', status)) call report( &
      snipe_batch_update_float(self%handle, x, size(x, 2, long), size(x, 1, long), &
                               size(x(:, :, 1), kind=long)), status)
  end subroutine

  subroutine flush_batch(self, status)
    class(snipe_batch), intent(inout) :: self
    integer, intent(out), optional :: status
    call report(snipe_batch_flush(self%handle), status)
  end subroutine

  subroutine warm_start(self, start, tracker, status)
    class(snipe_batch), intent(inout) :: self
    real(c_double), intent(in), contiguous :: start(:, :)
    integer, intent(in), optional :: tracker
    integer, intent(out), optional :: status
    if (has_shape(self, shape(start), 'features', 'rank', status)) call report( &
      snipe_batch_warm_start(self%handle, from_zero(tracker), start, size(start, 1, long)), status)
  end subroutine

  logical function took(self, tracker, estimate, status)
    class(snipe_batch), intent(in) :: self
    integer, intent(in), optional :: tracker
    type(c_ptr), intent(out) :: estimate
    integer, intent(out), optional :: status
    estimate = c_null_ptr
    call report(snipe_batch_estimate(self%handle, from_zero(tracker), estimate), status)
    took = c_associated(estimate)
  end function

  ! out(features, rank)
  subroutine basis(self, out, tracker, status)
    class(snipe_batch), intent(in) :: self
    real(c_double), intent(inout), contiguous :: out(:, :)
    integer, intent(in), optional :: tracker
    integer, intent(out), optional :: status
    type(c_ptr) :: estimate
    if (.not. has_shape(self, shape(out), 'features', 'rank', status)) return
    if (.not. took(self, tracker, estimate, status)) return
    call report(snipe_estimate_basis(estimate, out, size(out, 1, long)), status)
    call snipe_estimate_destroy(estimate)
  end subroutine

  ! By the names of snipe_estimate_values, such as 'mean'.
  subroutine values(self, name, out, tracker, status)
    class(snipe_batch), intent(in) :: self
    character(*), intent(in) :: name
    real(c_double), intent(inout), contiguous :: out(:)
    integer, intent(in), optional :: tracker
    integer, intent(out), optional :: status
    type(c_ptr) :: estimate
    if (.not. took(self, tracker, estimate, status)) return
    call report(snipe_estimate_values(estimate, c_text(name), out, size(out, 1, long)), status)
    call snipe_estimate_destroy(estimate)
  end subroutine

  ! scores(rank, samples)
  subroutine transform(self, x, scores, tracker, status)
    class(snipe_batch), intent(in) :: self
    real(c_double), intent(in), contiguous :: x(:, :)
    real(c_double), intent(inout), contiguous :: scores(:, :)
    integer, intent(in), optional :: tracker
    integer, intent(out), optional :: status
    type(c_ptr) :: estimate
    if (.not. fits(size(x, 2) == size(scores, 2), status)) return
    if (.not. has_shape(self, [size(x, 1), size(scores, 1)], 'features', 'rank', status)) return
    if (.not. took(self, tracker, estimate, status)) return
    call report(snipe_estimate_transform(estimate, x, size(x, 2, long), size(x, 1, long), scores, &
                                         size(scores, 1, long), c_null_ptr, c_null_ptr), status)
    call snipe_estimate_destroy(estimate)
  end subroutine

  subroutine impute(self, x, tracker, status)
    class(snipe_batch), intent(in) :: self
    real(c_double), intent(inout), contiguous :: x(:, :)
    integer, intent(in), optional :: tracker
    integer, intent(out), optional :: status
    type(c_ptr) :: estimate
    if (.not. has_shape(self, shape(x), 'features', status=status)) return
    if (.not. took(self, tracker, estimate, status)) return
    call report(snipe_estimate_impute(estimate, x, size(x, 2, long), size(x, 1, long), c_null_ptr), &
                status)
    call snipe_estimate_destroy(estimate)
  end subroutine

  ! The Grassmann distance between the spans of two bases.
  real(c_double) function grassmann_distance(a, b, status) result(distance)
    real(c_double), intent(in), contiguous :: a(:, :), b(:, :)
    integer, intent(out), optional :: status
    distance = 1
    if (fits(all(shape(a) == shape(b)), status)) call report( &
      snipe_grassmann_distance(size(a, 1, long), size(a, 2, long), a, size(a, 1, long), b, &
                               size(b, 1, long), distance), status)
  end function
end module
