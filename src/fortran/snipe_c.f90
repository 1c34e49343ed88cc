! The functions of snipe/snipe.h, and of src/c/tickets.cpp, that the other modules call.
module snipe_c
  use, intrinsic :: iso_c_binding
  implicit none

  integer, parameter :: long = c_int64_t

  type, bind(c) :: snipe_team
    integer(c_int) :: rank, size, rank_on_node
    integer(c_intptr_t) :: context
    type(c_funptr) :: all_gather, all_reduce, pass
  end type

  interface
    integer(long) function issue(made) bind(c, name='snipe_ticket_issue')
      import
      type(c_ptr), value :: made
    end function

    type(c_ptr) function handle(ticket) bind(c, name='snipe_ticket_handle')
      import
      integer(long), value :: ticket
    end function

    type(c_ptr) function cancel(ticket) bind(c, name='snipe_ticket_cancel')
      import
      integer(long), value :: ticket
    end function

    integer(c_int) function snipe_options_create(options) bind(c)
      import
      type(c_ptr), intent(inout) :: options
    end function

    integer(c_int) function snipe_options_set(options, name, text) bind(c)
      import
      type(c_ptr), value :: options
      character(kind=c_char), intent(in) :: name(*), text(*)
    end function

    integer(c_int) function snipe_options_set_number(options, name, number) bind(c)
      import
      type(c_ptr), value :: options
      character(kind=c_char), intent(in) :: name(*)
      real(c_double), value :: number
    end function

    integer(c_int) function snipe_batch_create(options, trackers, batch) bind(c)
      import
      type(c_ptr), value :: options
      integer(c_int64_t), value :: trackers
      type(c_ptr), intent(inout) :: batch
    end function

    integer(c_int) function snipe_batch_load(path, options, batch) bind(c)
      import
      character(kind=c_char), intent(in) :: path(*)
      type(c_ptr), value :: options
      type(c_ptr), intent(inout) :: batch
    end function

    integer(c_int) function snipe_batch_copy(original, copy) bind(c)
      import
      type(c_ptr), value :: original
      type(c_ptr), intent(inout) :: copy
    end function

    integer(c_int) function snipe_batch_option(batch, name, text) bind(c)
      import
      type(c_ptr), value :: batch
      character(kind=c_char), intent(in) :: name(*)
      type(c_ptr), intent(inout) :: text
    end function

    integer(c_int) function snipe_batch_save(batch, path) bind(c)
      import
      type(c_ptr), value :: batch
      character(kind=c_char), intent(in) :: path(*)
    end function

    integer(c_int) function snipe_batch_update(batch, samples, count, ld, step) bind(c)
      import
      type(c_ptr), value :: batch
      real(c_double), intent(in) :: samples(*)
      integer(c_int64_t), value :: count, ld, step
    end function

    integer(c_int) function snipe_batch_update_float(batch, samples, count, ld, step) bind(c)
      import
      type(c_ptr), value :: batch
      real(c_float), intent(in) :: samples(*)
      integer(c_int64_t), value :: count, ld, step
    end function

    integer(c_int) function snipe_batch_create_split(options, team, batch) bind(c)
      import
      type(c_ptr), value :: options
      type(snipe_team), intent(in) :: team
      type(c_ptr), intent(inout) :: batch
    end function

    integer(c_int) function snipe_batch_load_split(path, features, team, options, batch) bind(c)
      import
      character(kind=c_char), intent(in) :: path(*)
      integer(c_int64_t), value :: features
      type(snipe_team), intent(in) :: team
      type(c_ptr), value :: options
      type(c_ptr), intent(inout) :: batch
    end function

    integer(c_int) function snipe_batch_fail(batch, cause) bind(c)
      import
      type(c_ptr), value :: batch
      character(kind=c_char), intent(in) :: cause(*)
    end function

    integer(c_int) function snipe_batch_update_each(batch, samples, counts, ld, step) bind(c)
      import
      type(c_ptr), value :: batch
      real(c_double), intent(in) :: samples(*)
      integer(c_int64_t), intent(in) :: counts(*)
      integer(c_int64_t), value :: ld, step
    end function

    integer(c_int) function snipe_batch_update_each_float(batch, samples, counts, ld, step) bind(c)
      import
      type(c_ptr), value :: batch
      real(c_float), intent(in) :: samples(*)
      integer(c_int64_t), intent(in) :: counts(*)
      integer(c_int64_t), value :: ld, step
    end function

    integer(c_int) function snipe_batch_merge(batch, other) bind(c)
      import
      type(c_ptr), value :: batch, other
    end function

    integer(c_int) function snipe_batch_merge_team(batch, team) bind(c)
      import
      type(c_ptr), value :: batch
      type(snipe_team), intent(in) :: team
    end function

    integer(c_int) function snipe_batch_read(batch, bases, means, statuses) bind(c)
      import
      type(c_ptr), value :: batch
      real(c_double), intent(inout), optional :: bases(*), means(*)
      integer(c_int32_t), intent(inout), optional :: statuses(*)
    end function

    integer(c_int) function snipe_batch_transform(batch, samples, count, ld, step, scores) bind(c)
      import
      type(c_ptr), value :: batch
      real(c_double), intent(in) :: samples(*)
      integer(c_int64_t), value :: count, ld, step
      real(c_double), intent(inout) :: scores(*)
    end function

    integer(c_int) function snipe_batch_impute(batch, samples, count, ld, step, filled) bind(c)
      import
      type(c_ptr), value :: batch
      real(c_double) :: samples(*)
      integer(c_int64_t), value :: count, ld, step
      real(c_double) :: filled(*)
    end function

    integer(c_int) function snipe_batch_flush(batch) bind(c)
      import
      type(c_ptr), value :: batch
    end function

    integer(c_int) function snipe_batch_warm_start(batch, tracker, basis, ld) bind(c)
      import
      type(c_ptr), value :: batch
      integer(c_int64_t), value :: tracker
      real(c_double), intent(in) :: basis(*)
      integer(c_int64_t), value :: ld
    end function

    integer(c_int) function snipe_batch_count(batch, tracker, name, number) bind(c)
      import
      type(c_ptr), value :: batch
      integer(c_int64_t), value :: tracker
      character(kind=c_char), intent(in) :: name(*)
      integer(c_int64_t), intent(inout) :: number
    end function

    integer(c_int) function snipe_batch_estimate(batch, tracker, estimate) bind(c)
      import
      type(c_ptr), value :: batch
      integer(c_int64_t), value :: tracker
      type(c_ptr), intent(inout) :: estimate
    end function

    integer(c_int) function snipe_estimate_basis(estimate, basis, ld) bind(c)
      import
      type(c_ptr), value :: estimate
      real(c_double), intent(inout) :: basis(*)
      integer(c_int64_t), value :: ld
    end function

    integer(c_int) function snipe_estimate_values(estimate, name, values, count) bind(c)
      import
      type(c_ptr), value :: estimate
      character(kind=c_char), intent(in) :: name(*)
      real(c_double), intent(inout) :: values(*)
      integer(c_int64_t), value :: count
    end function

    integer(c_int) function snipe_estimate_transform( &
        estimate, samples, count, ld, scores, scores_ld, residuals, anomalies) bind(c)
      import
      type(c_ptr), value :: estimate
      real(c_double), intent(in) :: samples(*)
      integer(c_int64_t), value :: count, ld
      real(c_double), intent(inout) :: scores(*)
      integer(c_int64_t), value :: scores_ld
      type(c_ptr), value :: residuals, anomalies
    end function

    integer(c_int) function snipe_estimate_impute(estimate, samples, count, ld, deviations) bind(c)
      import
      type(c_ptr), value :: estimate
      real(c_double), intent(inout) :: samples(*)
      integer(c_int64_t), value :: count, ld
      type(c_ptr), value :: deviations
    end function

    integer(c_int) function snipe_grassmann_distance( &
        features, rank, a, a_ld, b, b_ld, distance) bind(c)
      import
      integer(c_int64_t), value :: features, rank
      real(c_double), intent(in) :: a(*)
      integer(c_int64_t), value :: a_ld
      real(c_double), intent(in) :: b(*)
      integer(c_int64_t), value :: b_ld
      real(c_double), intent(inout) :: distance
    end function

    integer(c_int) function snipe_sweep_create(sweep) bind(c)
      import
      type(c_ptr), intent(inout) :: sweep
    end function

    integer(c_int) function snipe_sweep_set(sweep, name, text) bind(c)
      import
      type(c_ptr), value :: sweep
      character(kind=c_char), intent(in) :: name(*), text(*)
    end function

    integer(c_int) function snipe_sweep_run(sweep, team, points) bind(c)
      import
      type(c_ptr), value :: sweep
      type(snipe_team), intent(in), optional :: team
      integer(c_int64_t), intent(inout) :: points
    end function

    integer(c_int) function snipe_sweep_values(sweep, point, name, values, count) bind(c)
      import
      type(c_ptr), value :: sweep
      integer(c_int64_t), value :: point
      character(kind=c_char), intent(in) :: name(*)
      type(c_ptr), intent(inout) :: values
      integer(c_int64_t), intent(inout) :: count
    end function

    integer(c_int) function snipe_sweep_text(sweep, point, name, text) bind(c)
      import
      type(c_ptr), value :: sweep
      integer(c_int64_t), value :: point
      character(kind=c_char), intent(in) :: name(*)
      type(c_ptr), intent(inout) :: text
    end function

    subroutine snipe_sweep_destroy(sweep) bind(c)
      import
      type(c_ptr), value :: sweep
    end subroutine

    subroutine snipe_options_destroy(options) bind(c)
      import
      type(c_ptr), value :: options
    end subroutine

    subroutine snipe_batch_destroy(batch) bind(c)
      import
      type(c_ptr), value :: batch
    end subroutine

    subroutine snipe_estimate_destroy(estimate) bind(c)
      import
      type(c_ptr), value :: estimate
    end subroutine

    integer(long) function snipe_sweep_points(sweep) bind(c)
      import
      type(c_ptr), value :: sweep
    end function

    pure type(c_ptr) function snipe_last_error() bind(c)
      import
    end function

    pure integer(c_size_t) function strlen(text) bind(c)
      import
      type(c_ptr), value :: text
    end function
  end interface
end module
