! The Fortran interface; docs/fortran.md is its reference. Samples are columns, x(features, samples),
! and NaN marks a missing entry. Trackers count from 1. A call fails for an array of another shape.
! With the optional `status`, which is 0 on success, it then returns; without, it stops the program.
!
! This file has the calls of snipe_batch that read results; snipe_learning.f90 has the others.
module snipe
  use snipe_errors
  use snipe_learning
  use snipe_settings
  use snipe_sweeps
  implicit none
  private
  public :: snipe_error, grassmann_distance, snipe_options, snipe_sweep, snipe_team

  type, public, extends(snipe_trackers) :: snipe_batch
  contains
    procedure, private :: transform_one, transform_all, transform_one_float, transform_all_float
    procedure, private :: impute_one, impute_all, impute_one_float, impute_all_float
    generic :: transform => transform_one, transform_all, transform_one_float, transform_all_float
    generic :: impute => impute_one, impute_all, impute_one_float, impute_all_float
    procedure :: basis, values
    procedure :: read => read_all
  end type

contains

  ! Writes bases(features, rank, trackers), means(features, trackers) and statuses(trackers). A
  ! tracker with no estimate gets NaN.
  subroutine read_all(self, bases, means, statuses, status)
    class(snipe_batch), intent(in) :: self
    real(c_double), intent(inout), contiguous, optional :: bases(:, :, :), means(:, :)
    integer(c_int32_t), intent(inout), contiguous, optional :: statuses(:)
    integer, intent(out), optional :: status
    if (present(bases)) then
      if (.not. has_shape(self, 'bases', shape(bases), basis_axes, status)) return
    end if
    if (present(means)) then
      if (.not. has_shape(self, 'means', shape(means), mean_axes, status)) return
    end if
    if (present(statuses)) then
      if (.not. has_shape(self, 'statuses', shape(statuses), ['trackers'], status)) return
    end if
    call report(snipe_batch_read(batch_handle(self), bases, means, statuses), status)
  end subroutine

  ! Writes scores(rank, samples, trackers) of each tracker's own x(features, samples, trackers). A
  ! tracker with no estimate gets NaN.
  subroutine transform_all(self, x, scores, status)
    class(snipe_batch), intent(in) :: self
    real(c_double), intent(in), contiguous :: x(:, :, :)
    real(c_double), intent(inout), contiguous :: scores(:, :, :)
    integer, intent(out), optional :: status
    if (.not. has_shape(self, 'x', shape(x), sample_axes, status)) return
    if (has_shape(self, 'scores', shape(scores), score_axes, status, size(x, 2))) call report( &
      snipe_batch_transform(batch_handle(self), x, size(x, 2, long), size(x, 1, long), &
                            size(x(:, :, 1), kind=long), scores), status)
  end subroutine

  ! Fills the holes of x(features, samples, trackers) in place. A tracker with no estimate keeps its
  ! own.
  subroutine impute_all(self, x, status)
    class(snipe_batch), intent(in) :: self
    real(c_double), intent(inout), contiguous :: x(:, :, :)
    integer, intent(out), optional :: status
    if (has_shape(self, 'x', shape(x), sample_axes, status)) call report( &
      snipe_batch_impute(batch_handle(self), x, size(x, 2, long), size(x, 1, long), &
                         size(x(:, :, 1), kind=long), x), status)
  end subroutine

  logical function took(self, tracker, estimate, status)
    class(snipe_batch), intent(in) :: self
    integer, intent(in), optional :: tracker
    type(c_ptr), intent(out) :: estimate
    integer, intent(out), optional :: status
    estimate = c_null_ptr
    call report(snipe_batch_estimate(batch_handle(self), from_zero(tracker), estimate), status)
    took = c_associated(estimate)
  end function

  ! Writes a tracker's orthonormal basis, out(features, rank). This and the next three fail before
  ! its first block.
  subroutine basis(self, out, tracker, status)
    class(snipe_batch), intent(in) :: self
    real(c_double), intent(inout), contiguous :: out(:, :)
    integer, intent(in), optional :: tracker
    integer, intent(out), optional :: status
    type(c_ptr) :: estimate
    if (.not. has_shape(self, 'out', shape(out), basis_axes, status)) return
    if (.not. took(self, tracker, estimate, status)) return
    call report(snipe_estimate_basis(estimate, out, size(out, 1, long)), status)
    call snipe_estimate_destroy(estimate)
  end subroutine

  ! Writes a tracker's values by the names of snipe_estimate_values, such as out(features) for
  ! 'mean'.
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

  ! Writes one tracker's scores(rank, samples) of x(features, samples).
  subroutine transform_one(self, x, scores, tracker, status)
    class(snipe_batch), intent(in) :: self
    real(c_double), intent(in), contiguous :: x(:, :)
    real(c_double), intent(inout), contiguous :: scores(:, :)
    integer, intent(in), optional :: tracker
    integer, intent(out), optional :: status
    type(c_ptr) :: estimate
    if (.not. are_samples(self, shape(x), all_to_one, status, tracker)) return
    if (.not. has_shape(self, 'scores', shape(scores), score_axes, status, size(x, 2))) return
    if (.not. took(self, tracker, estimate, status)) return
    call report(snipe_estimate_transform(estimate, x, size(x, 2, long), size(x, 1, long), scores, &
                                         size(scores, 1, long), c_null_ptr, c_null_ptr), status)
    call snipe_estimate_destroy(estimate)
  end subroutine

  ! Fills the holes of x(features, samples) in place, by one tracker.
  subroutine impute_one(self, x, tracker, status)
    class(snipe_batch), intent(in) :: self
    real(c_double), intent(inout), contiguous :: x(:, :)
    integer, intent(in), optional :: tracker
    integer, intent(out), optional :: status
    type(c_ptr) :: estimate
    if (.not. are_samples(self, shape(x), all_to_one, status, tracker)) return
    if (.not. took(self, tracker, estimate, status)) return
    call report(snipe_estimate_impute(estimate, x, size(x, 2, long), size(x, 1, long), c_null_ptr), &
                status)
    call snipe_estimate_destroy(estimate)
  end subroutine

  ! The same four in single precision.
  subroutine transform_all_float(self, x, scores, status)
    class(snipe_batch), intent(in) :: self
    real(c_float), intent(in) :: x(:, :, :)
    real(c_float), intent(inout) :: scores(:, :, :)
    integer, intent(out), optional :: status
    real(c_double), allocatable :: wide(:, :, :)
    allocate (wide, source=real(scores, c_double))
    call transform_all(self, real(x, c_double), wide, status)
    scores = real(wide, c_float)
  end subroutine

  subroutine impute_all_float(self, x, status)
    class(snipe_batch), intent(in) :: self
    real(c_float), intent(inout) :: x(:, :, :)
    integer, intent(out), optional :: status
    real(c_double), allocatable :: wide(:, :, :)
    allocate (wide, source=real(x, c_double))
    call impute_all(self, wide, status)
    x = real(wide, c_float)
  end subroutine

  subroutine transform_one_float(self, x, scores, tracker, status)
    class(snipe_batch), intent(in) :: self
    real(c_float), intent(in) :: x(:, :)
    real(c_float), intent(inout) :: scores(:, :)
    integer, intent(in), optional :: tracker
    integer, intent(out), optional :: status
    real(c_double), allocatable :: wide(:, :)
    allocate (wide, source=real(scores, c_double))
    call transform_one(self, real(x, c_double), wide, tracker, status)
    scores = real(wide, c_float)
  end subroutine

  subroutine impute_one_float(self, x, tracker, status)
    class(snipe_batch), intent(in) :: self
    real(c_float), intent(inout) :: x(:, :)
    integer, intent(in), optional :: tracker
    integer, intent(out), optional :: status
    real(c_double), allocatable :: wide(:, :)
    allocate (wide, source=real(x, c_double))
    call impute_one(self, wide, tracker, status)
    x = real(wide, c_float)
  end subroutine

  ! The root mean square of the sines of the angles between the spans of a(features, rank) and
  ! b(features, rank). It fails if the columns of either are dependent.
  real(c_double) function grassmann_distance(a, b, status) result(distance)
    real(c_double), intent(in), contiguous :: a(:, :), b(:, :)
    integer, intent(out), optional :: status
    distance = 1
    if (fits('b', shape(b), shape(a), c_null_ptr, status)) call report( &
      snipe_grassmann_distance(size(a, 1, long), size(a, 2, long), a, size(a, 1, long), b, &
                               size(b, 1, long), distance), status)
  end function
end module
