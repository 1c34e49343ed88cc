! The Fortran interface. Samples are columns, x(features, samples), and NaN marks a missing entry.
! Trackers count from 1. Each subroutine takes an optional `status`, which is 0 on success; without
! it, a failure stops the program with its cause.
module snipe
  use snipe_errors
  use snipe_sweeps
  implicit none
  private
  public :: snipe_error, grassmann_distance, snipe_sweep, snipe_team

  ! The axes of each kind of array. An array for one tracker lacks the last.
  character(8), parameter :: sample_axes(3) = [character(8) :: 'features', 'samples', 'trackers'], &
                             score_axes(3) = [character(8) :: 'rank', 'samples', 'trackers'], &
                             basis_axes(3) = [character(8) :: 'features', 'rank', 'trackers'], &
                             mean_axes(2) = [character(8) :: 'features', 'trackers']

  character(*), parameter :: &
    all_to_each = 'x(features, samples, trackers), such as spread(x, 3, trackers), to give it all', &
    all_to_one = 'name the tracker that is to take them all'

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
    procedure, private :: transform_one, transform_all, impute_one, impute_all
    generic :: transform => transform_one, transform_all
    generic :: impute => impute_one, impute_all
    procedure, private :: merge_batch, merge_team
    generic :: merge => merge_batch, merge_team
    procedure :: create, create_split, load, load_split, warm_start, basis, values
    procedure :: read => read_all
    procedure :: save => save_batch
    procedure :: flush => flush_batch
    procedure :: count => count_of
    procedure :: destroy => destroy_batch
  end type

contains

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
    type(c_ptr) :: made
    integer(c_int) :: code
    code = snipe_batch_create(options%handle, from_zero(trackers) + 1, made)
    call take(self, code, made, status)
  end subroutine

  ! One tracker whose features are spread over the team. 'features' counts this process's.
  subroutine create_split(self, options, team, status)
    class(snipe_batch), intent(inout) :: self
    type(snipe_options), intent(in) :: options
    type(snipe_team), intent(in) :: team
    integer, intent(out), optional :: status
    type(c_ptr) :: made
    integer(c_int) :: code
    code = snipe_batch_create_split(options%handle, team, made)
    call take(self, code, made, status)
  end subroutine

  subroutine load(self, path, options, status)
    class(snipe_batch), intent(inout) :: self
    character(*), intent(in) :: path
    type(snipe_options), intent(in), optional :: options
    integer, intent(out), optional :: status
    type(c_ptr) :: made
    integer(c_int) :: code
    code = snipe_batch_load(c_text(path), handle_of(options), made)
    call take(self, code, made, status)
  end subroutine

  subroutine load_split(self, path, features, team, options, status)
    class(snipe_batch), intent(inout) :: self
    character(*), intent(in) :: path
    integer, intent(in) :: features
    type(snipe_team), intent(in) :: team
    type(snipe_options), intent(in), optional :: options
    integer, intent(out), optional :: status
    type(c_ptr) :: made
    integer(c_int) :: code
    code = snipe_batch_load_split(c_text(path), int(features, long), team, &
                                  handle_of(options), made)
    call take(self, code, made, status)
  end subroutine

  type(c_ptr) function handle_of(options)
    type(snipe_options), intent(in), optional :: options
    handle_of = c_null_ptr
    if (present(options)) handle_of = options%handle
  end function

  ! Replaces the batch by the one that was made, if that went well.
  subroutine take(self, code, made, status)
    class(snipe_batch), intent(inout) :: self
    integer(c_int), intent(in) :: code
    type(c_ptr), intent(in) :: made
    integer, intent(out), optional :: status
    call report(code, status)
    if (code /= 0) return
    call snipe_batch_destroy(self%handle)
    self%handle = made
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

  ! Whether each axis is as long as the batch's count of that name, or as `samples`.
  logical function has_shape(self, name, lengths, axes, status, samples)
    class(snipe_batch), intent(in) :: self
    character(*), intent(in) :: name, axes(:)
    integer, intent(in) :: lengths(:)
    integer, intent(out), optional :: status
    integer, intent(in), optional :: samples
    integer :: wanted(size(lengths)), k
    wanted = lengths
    do k = 1, size(lengths)
      if (axes(k) == 'samples') then
        if (present(samples)) wanted(k) = samples
      else if (c_associated(self%handle)) then
        wanted(k) = int(self%count(axes(k)))
      end if
    end do
    has_shape = fits(name, lengths, wanted, self%handle, status)
  end function

  ! Whether x(features, samples) cannot also be read as x(features, trackers). It can if there are
  ! as many columns as trackers, and none is named. `otherwise` says how to ask for the first.
  logical function are_samples(self, lengths, otherwise, status, tracker)
    class(snipe_batch), intent(in) :: self
    integer, intent(in) :: lengths(2)
    character(*), intent(in) :: otherwise
    integer, intent(out), optional :: status
    integer, intent(in), optional :: tracker
    are_samples = has_shape(self, 'x', lengths, sample_axes, status)
    if (.not. are_samples .or. lengths(2) < 2 .or. present(tracker)) return
    if (lengths(2) /= self%count('trackers')) return
    are_samples = .false.
    call report(snipe_batch_fail(self%handle, c_text( &
      'x(features, trackers) is ambiguous: pass x(features, 1, trackers) to give each tracker one &
      &column, or ' // otherwise)), status)
  end function

  ! x(features, samples): the same samples for every tracker.
  subroutine update_one(self, x, status)
    class(snipe_batch), intent(inout) :: self
    real(c_double), intent(in), contiguous :: x(:, :)
    integer, intent(out), optional :: status
    if (are_samples(self, shape(x), all_to_each, status)) call report( &
      snipe_batch_update(self%handle, x, size(x, 2, long), size(x, 1, long), 0_long), status)
  end subroutine

  subroutine update_one_float(self, x, status)
    class(snipe_batch), intent(inout) :: self
    real(c_float), intent(in), contiguous :: x(:, :)
    integer, intent(out), optional :: status
    if (are_samples(self, shape(x), all_to_each, status)) call report( &
      snipe_batch_update_float(self%handle, x, size(x, 2, long), size(x, 1, long), 0_long), status)
  end subroutine

  ! x(features, samples, trackers). With `counts`, tracker t takes only its first counts(t).
  subroutine update_all(self, x, status, counts)
    class(snipe_batch), intent(inout) :: self
    real(c_double), intent(in), contiguous :: x(:, :, :)
    integer, intent(out), optional :: status
    integer, intent(in), optional :: counts(:)
    integer(long), allocatable :: each(:)
    if (has_counts(self, shape(x), counts, each, status)) call report( &
      snipe_batch_update_each(self%handle, x, each, size(x, 1, long), &
                              size(x(:, :, 1), kind=long)), status)
  end subroutine

  subroutine update_all_float(self, x, status, counts)
    class(snipe_batch), intent(inout) :: self
    real(c_float), intent(in), contiguous :: x(:, :, :)
    integer, intent(out), optional :: status
    integer, intent(in), optional :: counts(:)
    integer(long), allocatable :: each(:)
    if (has_counts(self, shape(x), counts, each, status)) call report( &
      snipe_batch_update_each_float(self%handle, x, each, size(x, 1, long), &
                                    size(x(:, :, 1), kind=long)), status)
  end subroutine

  logical function has_counts(self, lengths, counts, each, status)
    class(snipe_batch), intent(in) :: self
    integer, intent(in) :: lengths(3)
    integer, intent(in), optional :: counts(:)
    integer(long), allocatable, intent(out) :: each(:)
    integer, intent(out), optional :: status
    if (present(counts)) then
      each = counts
    else
      each = spread(lengths(2), 1, lengths(3))
    end if
    has_counts = has_shape(self, 'x', lengths, sample_axes, status, maxval([lengths(2), int(each)]))
    if (has_counts) has_counts = fits('counts', shape(each), lengths(3:), self%handle, status)
  end function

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
    if (has_shape(self, 'start', shape(start), basis_axes, status)) call report( &
      snipe_batch_warm_start(self%handle, from_zero(tracker), start, size(start, 1, long)), status)
  end subroutine

  ! For sketches of different rows.
  subroutine merge_batch(self, other, status)
    class(snipe_batch), intent(inout) :: self
    type(snipe_batch), intent(in) :: other
    integer, intent(out), optional :: status
    call report(snipe_batch_merge(self%handle, other%handle), status)
  end subroutine

  ! Collective: every process ends with the merge of all.
  subroutine merge_team(self, team, status)
    class(snipe_batch), intent(inout) :: self
    type(snipe_team), intent(in) :: team
    integer, intent(out), optional :: status
    call report(snipe_batch_merge_team(self%handle, team), status)
  end subroutine

  ! bases(features, rank, trackers), means(features, trackers) and statuses(trackers).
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
    call report(snipe_batch_read(self%handle, bases, means, statuses), status)
  end subroutine

  ! x(features, samples, trackers) and scores(rank, samples, trackers).
  subroutine transform_all(self, x, scores, status)
    class(snipe_batch), intent(in) :: self
    real(c_double), intent(in), contiguous :: x(:, :, :)
    real(c_double), intent(inout), contiguous :: scores(:, :, :)
    integer, intent(out), optional :: status
    if (.not. has_shape(self, 'x', shape(x), sample_axes, status)) return
    if (has_shape(self, 'scores', shape(scores), score_axes, status, size(x, 2))) call report( &
      snipe_batch_transform(self%handle, x, size(x, 2, long), size(x, 1, long), &
                            size(x(:, :, 1), kind=long), scores), status)
  end subroutine

  subroutine impute_all(self, x, status)
    class(snipe_batch), intent(in) :: self
    real(c_double), intent(inout), contiguous :: x(:, :, :)
    integer, intent(out), optional :: status
    if (has_shape(self, 'x', shape(x), sample_axes, status)) call report( &
      snipe_batch_impute(self%handle, x, size(x, 2, long), size(x, 1, long), &
                         size(x(:, :, 1), kind=long), x), status)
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
    if (.not. has_shape(self, 'out', shape(out), basis_axes, status)) return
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

  ! The Grassmann distance between the spans of two bases.
  real(c_double) function grassmann_distance(a, b, status) result(distance)
    real(c_double), intent(in), contiguous :: a(:, :), b(:, :)
    integer, intent(out), optional :: status
    distance = 1
    if (fits('b', shape(b), shape(a), c_null_ptr, status)) call report( &
      snipe_grassmann_distance(size(a, 1, long), size(a, 2, long), a, size(a, 1, long), b, &
                               size(b, 1, long), distance), status)
  end function
end module
