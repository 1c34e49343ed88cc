! A team from a communicator. For one of mpi_f08, pass communicator%MPI_VAL.
module snipe_mpi
  use snipe_c
  implicit none
  private
  public :: snipe_mpi_team

  interface
    subroutine snipe_fortran_mpi_team(communicator, team) bind(c)
      import
      integer(c_int), value :: communicator
      type(snipe_team), intent(out) :: team
    end subroutine
  end interface

contains

  ! The team of a communicator's processes. It is collective. The communicator must
  ! outlive all that is given the team.
  type(snipe_team) function snipe_mpi_team(communicator) result(team)
    integer, intent(in) :: communicator
    call snipe_fortran_mpi_team(int(communicator, c_int), team)
  end function
end module
