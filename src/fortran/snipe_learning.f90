! The calls of snipe_batch that make, feed and save trackers.
module snipe_learning
  use snipe_errors
  use snipe_settings
  implicit none
  private
  public :: batch_handle, has_shape, are_samples

  ! The axes of each kind of array. An array for one tracker lacks the last.
  character(8), parameter, public :: &
    sample_axes(3) = [character(8) :: 'features', 'samples', 'trackers'], &
    score_axes(3) = [character(8) :: 'rank', 'samples', 'trackers'], &
    basis_axes(3) = [character(8) :: 'features', 'rank', 'trackers'], &
    mean_axes(2) = [character(8) :: 'features', 'trackers']

  character(*), parameter, public :: &
    all_to_each = 'x(features, samples, trackers), such as spread(x, 3, trackers), to give it all', &
    all_to_one = 'name the tracker that is to take them all'

  type, public :: snipe_trackers
    integer(long), private :: ticket = 0
  contains
    procedure, private :: update_one, update_one_float, update_all, update_all_float
    generic :: update => update_one, update_one_float, update_all, update_all_float
    procedure, private :: merge_batch, merge_team
    generic :: merge => merge_batch, merge_team
    procedure :: create, create_split, copy, load, load_split, warm_start, option
    procedure :: save => save_batch
    procedure :: flush => flush_batch
    procedure :: count => count_of
    procedure :: destroy => destroy_batch
  end type

contains

  type(c_ptr) function batch_handle(self)
    class(snipe_trackers), intent(in) :: self
    batch_handle = handle(self%ticket)
  end function

  ! Makes one tracker, or `trackers`, in place of any that it had. It fails for an option out of
  ! range, or a back end that cannot run.
  subroutine create(self, options, trackers, status)
    class(snipe_trackers), intent(inout) :: self
    type(snipe_options), intent(in) :: options
    integer, intent(in), optional :: trackers
    integer, intent(out), optional :: status
    type(c_ptr) :: made
    integer(c_int) :: code
    code = snipe_batch_create(options_handle(options), from_zero(trackers) + 1, made)
    call take(self, code, made, status)
  end subroutine

  ! Makes one tracker whose features are spread over the team; 'features' counts this process's. It
  ! is collective, as all later calls are but `count`, `option` and `destroy`.
  subroutine create_split(self, options, team, status)
    class(snipe_trackers), intent(inout) :: self
    type(snipe_options), intent(in) :: options
    type(snipe_team), intent(in) :: team
    integer, intent(out), optional :: status
    type(c_ptr) :: made
    integer(c_int) :: code
    code = snipe_batch_create_split(options_handle(options), team, made)
    call take(self, code, made, status)
  end subroutine

  ! Makes a copy of another batch, which goes on by itself. Assignment only gives it a second name.
  subroutine copy(self, original, status)
    class(snipe_trackers), intent(inout) :: self
    class(snipe_trackers), intent(in) :: original
    integer, intent(out), optional :: status
    type(c_ptr) :: made
    integer(c_int) :: code
    code = snipe_batch_copy(handle(original%ticket), made)
    call take(self, code, made, status)
  end subroutine

  ! Reads a model of any release. `options` gives only the back end, threads and device. It fails if
  ! the file is missing, damaged or newer.
  subroutine load(self, path, options, status)
    class(snipe_trackers), intent(inout) :: self
    character(*), intent(in) :: path
    type(snipe_options), intent(in), optional :: options
    integer, intent(out), optional :: status
    type(c_ptr) :: made
    integer(c_int) :: code
    code = snipe_batch_load(c_text(path), options_handle(options), made)
    call take(self, code, made, status)
  end subroutine

  ! Splits a saved tracker over the team, with `features` of its features here.
  subroutine load_split(self, path, features, team, options, status)
    class(snipe_trackers), intent(inout) :: self
    character(*), intent(in) :: path
    integer, intent(in) :: features
    type(snipe_team), intent(in) :: team
    type(snipe_options), intent(in), optional :: options
    integer, intent(out), optional :: status
    type(c_ptr) :: made
    integer(c_int) :: code
    code = snipe_batch_load_split(c_text(path), int(features, long), team, &
                                  options_handle(options), made)
    call take(self, code, made, status)
  end subroutine

  ! Replaces the batch by the one that was made, if that went well.
  subroutine take(self, code, made, status)
    class(snipe_trackers), intent(inout) :: self
    integer(c_int), intent(in) :: code
    type(c_ptr), intent(in) :: made
    integer, intent(out), optional :: status
    call report(code, status)
    if (code /= 0) return
    call snipe_batch_destroy(cancel(self%ticket))
    self%ticket = issue(made)
  end subroutine

  ! Writes a checkpoint, atomically, that only its owner may read.
  subroutine save_batch(self, path, status)
    class(snipe_trackers), intent(in) :: self
    character(*), intent(in) :: path
    integer, intent(out), optional :: status
    call report(snipe_batch_save(handle(self%ticket), c_text(path)), status)
  end subroutine

  ! Frees the trackers.
  subroutine destroy_batch(self)
    class(snipe_trackers), intent(inout) :: self
    call snipe_batch_destroy(cancel(self%ticket))
  end subroutine

  ! A count, by the names of snipe_batch_count; -1 if there is no such count.
  integer(long) function count_of(self, name, tracker) result(number)
    class(snipe_trackers), intent(in) :: self
    character(*), intent(in) :: name
    integer, intent(in), optional :: tracker
    number = -1
    if (snipe_batch_count(handle(self%ticket), from_zero(tracker), c_text(name), number) /= 0) number = -1
  end function

  ! Whether each axis is as long as the batch's count of that name, or as `samples`.
  logical function has_shape(self, name, lengths, axes, status, samples)
    class(snipe_trackers), intent(in) :: self
    character(*), intent(in) :: name, axes(:)
    integer, intent(in) :: lengths(:)
    integer, intent(out), optional :: status
    integer, intent(in), optional :: samples
    integer :: wanted(size(lengths)), k
    wanted = lengths
    do k = 1, size(lengths)
      if (axes(k) == 'samples') then
        if (present(samples)) wanted(k) = samples
      else if (c_associated(handle(self%ticket))) then
        wanted(k) = int(self%count(axes(k)))
      end if
    end do
    has_shape = fits(name, lengths, wanted, handle(self%ticket), status)
  end function

  ! Whether x(features, samples) cannot also be read as x(features, trackers). It can if there are
  ! as many columns as trackers, and none is named. `otherwise` says how to ask for the first.
  logical function are_samples(self, lengths, otherwise, status, tracker)
    class(snipe_trackers), intent(in) :: self
    integer, intent(in) :: lengths(2)
    character(*), intent(in) :: otherwise
    integer, intent(out), optional :: status
    integer, intent(in), optional :: tracker
    are_samples = has_shape(self, 'x', lengths, sample_axes, status)
    if (.not. are_samples .or. lengths(2) < 2 .or. present(tracker)) return
    if (lengths(2) /= self%count('trackers')) return
    are_samples = .false.
    call report(snipe_batch_fail(handle(self%ticket), c_text( &
      'x(features, trackers) is ambiguous: pass x(features, 1, trackers) to give each tracker one &
      &column, or ' // otherwise)), status)
  end function

  ! Gives every tracker the samples x(features, samples). It fails for another shape, or an infinite
  ! value.
  subroutine update_one(self, x, status)
    class(snipe_trackers), intent(inout) :: self
    real(c_double), intent(in), contiguous :: x(:, :)
    integer, intent(out), optional :: status
    if (are_samples(self, shape(x), all_to_each, status)) call report( &
      snipe_batch_update(handle(self%ticket), x, size(x, 2, long), size(x, 1, long), 0_long), status)
  end subroutine

  subroutine update_one_float(self, x, status)
    class(snipe_trackers), intent(inout) :: self
    real(c_float), intent(in), contiguous :: x(:, :)
    integer, intent(out), optional :: status
    if (are_samples(self, shape(x), all_to_each, status)) call report( &
      snipe_batch_update_float(handle(self%ticket), x, size(x, 2, long), size(x, 1, long), 0_long), status)
  end subroutine

  ! Gives each tracker its own samples, x(features, samples, trackers). With `counts`, tracker t
  ! takes only its first counts(t).
  subroutine update_all(self, x, status, counts)
    class(snipe_trackers), intent(inout) :: self
    real(c_double), intent(in), contiguous :: x(:, :, :)
    integer, intent(out), optional :: status
    integer, intent(in), optional :: counts(:)
    integer(long), allocatable :: each(:)
    if (has_counts(self, shape(x), counts, each, status)) call report( &
      snipe_batch_update_each(handle(self%ticket), x, each, size(x, 1, long), &
                              size(x(:, :, 1), kind=long)), status)
  end subroutine

  subroutine update_all_float(self, x, status, counts)
    class(snipe_trackers), intent(inout) :: self
    real(c_float), intent(in), contiguous :: x(:, :, :)
    integer, intent(out), optional :: status
    integer, intent(in), optional :: counts(:)
    integer(long), allocatable :: each(:)
    if (has_counts(self, shape(x), counts, each, status)) call report( &
      snipe_batch_update_each_float(handle(self%ticket), x, each, size(x, 1, long), &
                                    size(x(:, :, 1), kind=long)), status)
  end subroutine

  logical function has_counts(self, lengths, counts, each, status)
    class(snipe_trackers), intent(in) :: self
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
    if (has_counts) has_counts = fits('counts', shape(each), lengths(3:), handle(self%ticket), status)
  end function

  ! Uses the samples of an unfinished block. Until then only a sketch counts them.
  subroutine flush_batch(self, status)
    class(snipe_trackers), intent(inout) :: self
    integer, intent(out), optional :: status
    call report(snipe_batch_flush(handle(self%ticket)), status)
  end subroutine

  ! Starts a tracker from the span of start(features, rank). It fails after its first sample.
  subroutine warm_start(self, start, tracker, status)
    class(snipe_trackers), intent(inout) :: self
    real(c_double), intent(in), contiguous :: start(:, :)
    integer, intent(in), optional :: tracker
    integer, intent(out), optional :: status
    if (has_shape(self, 'start', shape(start), basis_axes, status)) call report( &
      snipe_batch_warm_start(handle(self%ticket), from_zero(tracker), start, size(start, 1, long)), status)
  end subroutine

  ! Adds to each sketch the rows that the other's has seen. It fails for any other method, or other
  ! options.
  subroutine merge_batch(self, other, status)
    class(snipe_trackers), intent(inout) :: self
    class(snipe_trackers), intent(in) :: other
    integer, intent(out), optional :: status
    call report(snipe_batch_merge(handle(self%ticket), handle(other%ticket)), status)
  end subroutine

  ! The same over a team. It is collective, and every process ends with the merge of all.
  subroutine merge_team(self, team, status)
    class(snipe_trackers), intent(inout) :: self
    type(snipe_team), intent(in) :: team
    integer, intent(out), optional :: status
    call report(snipe_batch_merge_team(handle(self%ticket), team), status)
  end subroutine

  ! An option as text, with its default filled in, such as 'method' or 'backend'. It is padded with
  ! blanks, and all blank after a failure.
  function option(self, name, status) result(text)
    class(snipe_trackers), intent(in) :: self
    character(*), intent(in) :: name
    integer, intent(out), optional :: status
    character(32) :: text
    type(c_ptr) :: first
    first = c_null_ptr
    call report(snipe_batch_option(handle(self%ticket), c_text(name), first), status)
    text = ''
    if (c_associated(first)) text = fortran_text(first)
  end function
end module
