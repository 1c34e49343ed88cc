! track.f90's twelve sensors, spread over MPI ranks. The ranks save one model, split.snipe.
program split
  use, intrinsic :: ieee_arithmetic
  use mpi_f08
  use snipe
  use snipe_mpi
  implicit none
  type(snipe_team) :: team
  type(snipe_options) :: options
  type(snipe_batch) :: tracker
  integer :: provided, first, own, time, sensor

  call MPI_Init_thread(MPI_THREAD_FUNNELED, provided)
  team = snipe_mpi_team(MPI_COMM_WORLD%MPI_VAL)
  first = 12 * team%rank / team%size
  own = 12 * (team%rank + 1) / team%size - first

  call options%set('features', own)
  call options%set('rank', 2)
  call tracker%create_split(options, team)
  do time = 1, 202
    call tracker%update(reshape([(reading(time, first + sensor), sensor=1, own)], [own, 1]))
  end do
  call tracker%flush()
  call tracker%save('split.snipe')

  call tracker%destroy()
  call options%destroy()
  call MPI_Finalize()

contains

  double precision function reading(t, s)
    integer, intent(in) :: t, s
    reading = 2 * sin(1d0 * s) * cos(1d0 * t) + cos(2d0 * s) * sin(0.7d0 * t) + 0.01d0 * sin(1d0 * t * s)
    if (mod(t * t + 7 * t * s + s, 11) < 3) reading = ieee_value(reading, ieee_quiet_nan)
  end function
end program
