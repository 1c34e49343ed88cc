! Learns the two patterns in a stream of twelve sensors with dropouts, and prints the basis.
program track
  use, intrinsic :: ieee_arithmetic
  use snipe
  implicit none
  type(snipe_options) :: options
  type(snipe_batch) :: tracker
  double precision :: samples(12, 202), basis(12, 2)
  integer :: time, sensor

  samples = reshape([((reading(time, sensor), sensor=1, 12), time=1, 202)], shape(samples))
  call options%set('features', 12)
  call options%set('rank', 2)
  call tracker%create(options)
  call tracker%update(samples)
  call tracker%flush()

  call tracker%basis(basis)
  print '(2f16.12)', transpose(basis)
  call tracker%destroy()
  call options%destroy()

contains

  double precision function reading(t, s)
    integer, intent(in) :: t, s
    reading = 2 * sin(1d0 * s) * cos(1d0 * t) + cos(2d0 * s) * sin(0.7d0 * t) + 0.01d0 * sin(1d0 * t * s)
    if (mod(t * t + 7 * t * s + s, 11) < 3) reading = ieee_value(reading, ieee_quiet_nan)
  end function
end program
