! What the examples leave out of the Fortran module, on three ranks. It stops at a wrong result.
program on_ranks
  use mpi
  use snipe
  use snipe_mpi
  implicit none
  type(snipe_team) :: team
  double precision :: direction(4) = [1, 2, 2, 4] / 5d0, rows(4, 6)
  integer :: status, j

  call MPI_Init(status)
  team = snipe_mpi_team(MPI_COMM_WORLD)
  rows = reshape([(j * direction, j=1, 6)], shape(rows))
  call split_tracker()
  call whole_batch()
  call copies_in_single_precision()
  call sweep_a_grid()
  call MPI_Finalize(status)

contains

  subroutine expect(holds, what)
    logical, intent(in) :: holds
    character(*), intent(in) :: what
    if (.not. holds) error stop what
  end subroutine

  subroutine expect_refusal(cause)
    character(*), intent(in) :: cause
    call expect(status == 1 .and. snipe_error() == cause, snipe_error())
  end subroutine

  ! The ranks have 0, 1 and 3 features.
  subroutine split_tracker()
    type(snipe_options) :: options
    type(snipe_batch) :: tracker
    integer :: edges(0:3) = [0, 0, 1, 4], first, last
    double precision, allocatable :: basis(:, :)
    first = edges(team%rank) + 1
    last = edges(team%rank + 1)
    allocate (basis(last - first + 1, 1))
    call options%set('features', size(basis))
    call options%set('rank', 1)
    call tracker%create_split(options, team)
    call tracker%update(rows(first:merge(3, last, team%rank == 2), :), status)
    call expect_refusal('process 2: x has the shape (2, 6), not (3, 6)')
    call tracker%update(rows(first:last, :))
    call tracker%save('ranks.snipe')
    call tracker%load_split('ranks.snipe', size(basis), team)
    call tracker%basis(basis)
    call expect(tracker%count('samples') == 6, 'the samples of a split tracker')
    call expect(all(abs(basis(:, 1) - direction(first:last)) < 1d-12), 'a split basis')
  end subroutine

  subroutine whole_batch()
    type(snipe_options) :: options
    type(snipe_batch) :: batch, other
    double precision :: x(4, 6, 2), bases(4, 1, 2), means(4, 2), scores(1, 6, 2)
    integer :: statuses(2)
    x = spread(rows, 3, 2)
    call options%set('features', 4)
    call options%set('rank', 1)
    call options%set('method', 'sketch')
    call batch%create(options, 2)
    call other%create(options, 2)
    call batch%update(x, counts=[team%rank, 0])
    call other%update(real(x), counts=[0, 1])
    call batch%merge(other)
    call batch%merge(team)
    call expect(batch%count('samples', 1) == 3, 'the samples of shards')
    call batch%read(bases, means, statuses)
    call expect(all(abs(bases(:, 1, 2) - direction) < 1d-7) .and. all(statuses == 1), 'all bases')
    call batch%transform(x, scores)
    call expect(abs(scores(1, 5, 1) - 5) < 1d-9, 'all scores')
    x(2, 5, 1) = transfer(-1_8, 1d0)
    call batch%impute(x)
    call expect(abs(x(2, 5, 1) - 2) < 1d-9, 'all fills')
    call batch%update(x, status, counts=[7, 0])
    call expect_refusal('x has the shape (4, 6, 2), not (4, 7, 2)')
    call batch%update(x, status, counts=[1])
    call expect_refusal('counts has the shape (1), not (2)')
    call batch%update(x(:, :, :1), status, counts=[1, 1])
    call expect_refusal('x has the shape (4, 6, 1), not (4, 6, 2)')
    call batch%impute(x(:, 1:2, 1), status=status)
    call expect(status == 1 .and. index(snipe_error(), 'name the tracker') > 0, 'ambiguous fills')
    call batch%transform(x(:, 1:2, 1), scores(:, 1:2, 1), status=status)
    call expect(status == 1 .and. index(snipe_error(), 'name the tracker') > 0, 'ambiguous scores')
    call batch%transform(x(:, 3:4, 1), scores(:, 1:2, 1), tracker=1)
    call expect(abs(scores(1, 2, 1) - 4) < 1d-9, 'the scores of a named tracker')
    call batch%read(bases, means(:, :1), status=status)
    call expect_refusal('means has the shape (4, 1), not (4, 2)')
    call batch%transform(x(:, :5, :), scores, status)
    call expect_refusal('scores has the shape (1, 6, 2), not (1, 5, 2)')
    call batch%basis(means, status=status)
    call expect_refusal('out has the shape (4, 2), not (4, 1)')
    call batch%update(rows(:, 1:2), status)
    call expect(status == 1 .and. index(snipe_error(), 'x(features, 1, trackers)') > 0, 'an ambiguous shape')
    call batch%update(real(rows(:, 1:2)), status)
    call expect(status == 1 .and. batch%count('samples', 1) == 3, 'an ambiguous shape in float')
    call batch%update(rows(:, 1:3))
    call expect(batch%count('samples', 1) == 6, 'samples for every tracker')
  end subroutine

  subroutine copies_in_single_precision()
    type(snipe_options) :: options
    type(snipe_batch) :: batch, copy
    type(snipe_batch), allocatable :: names(:)
    real :: x(4, 1), scores(1, 1)
    call options%set('features', 4_8)
    call options%set('rank', 1)
    call options%set('forget', 0.99)
    call batch%create(options)
    call batch%update(rows)
    call copy%copy(batch)
    names = [batch, batch]
    call names(2)%update(rows)
    call expect(batch%count('samples') == 12, 'a second name')
    call batch%destroy()
    call batch%create(options)
    call names(1)%update(rows, status)
    call expect(status == 1, 'a name that outlives its batch')
    call names(2)%destroy()
    call expect(batch%count('samples') == 0, 'a batch that was made since')
    call expect(copy%count('samples') == 6, 'a copy that goes on by itself')
    call expect(copy%option('forget') == '0.99', 'a default real')
    x(:, 1) = [1., transfer(-1, 1.), 2., 4.]
    call copy%transform(x, scores)
    call copy%impute(x)
    call expect(abs(x(2, 1) - 2) < 1e-5 .and. abs(scores(1, 1) - 5) < 1e-5, 'single precision')
  end subroutine

  subroutine sweep_a_grid()
    type(snipe_sweep) :: sweep
    call sweep%set('features', '20')
    call sweep%set('rank', '2')
    call sweep%set('samples', '300')
    call sweep%set('observed', '0.6')
    call sweep%set('method', 'snipe,grouse')
    call sweep%run(team)
    call expect(sweep%points() == 2, 'a grid')
    call expect(sweep%text('method', 2) == 'grouse', 'a method')
    if (team%rank == 0) print '(es24.17)', sweep%values('error_median', 2)
    call sweep%destroy()
  end subroutine
end program
