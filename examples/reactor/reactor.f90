! The steady temperature across one cooled tube of a packed-bed reactor, as a Dakota analysis
! driver:  reactor PARAMS RESULTS
!
!     (1/r) d/dr (conductivity r dT/dr) + heat rate(T) = 0
!
! by finite volumes and Newton's method. Units are SI, with temperatures in degrees Celsius.
program reactor
  use, intrinsic :: iso_fortran_env, only: dp => real64
  implicit none

  integer, parameter :: cells = 100, max_iterations = 50
  real(dp), parameter :: pi = acos(-1.0_dp)
  real(dp), parameter :: production = 5, length = 6   ! mol/s from all tubes; m of each
  real(dp), parameter :: heat = 2e5_dp                ! J/mol
  real(dp), parameter :: rate_at_200 = 0.2_dp         ! mol/s in a cubic metre of bed
  real(dp), parameter :: e_folding = 20               ! K that make the rate e times as high
  real(dp), parameter :: film = 250                   ! W/(m2 K) from bed to coolant

  real(dp) :: radius, coolant, pellet, conductivity, thiele, cold_rate, tubes
  real(dp) :: face(0:cells), area(cells), rise(cells)
  character(4096) :: params, results
  logical :: converged
  integer :: i, file

  if (command_argument_count() /= 2) then
    print '(a)', 'usage: reactor PARAMS RESULTS'
    stop 2
  end if
  call get_command_argument(1, params)
  call get_command_argument(2, results)
  radius = variable('diameter') / 2000
  coolant = variable('coolant')
  pellet = variable('pellet') / 1000

  ! Large pellets carry heat to the wall better, but less of each pellet is reached by the gas.
  conductivity = 0.4_dp + 200 * pellet
  thiele = pellet / 0.002_dp
  cold_rate = rate_at_200 * exp((coolant - 200) / e_folding) &
              * 3 * (thiele / tanh(thiele) - 1) / thiele**2

  face = [(radius * i / cells, i = 0, cells)]
  area = pi * (face(1:)**2 - face(:cells - 1)**2)
  call solve()

  open (newunit=file, file=results, status='replace', action='write')
  if (converged) then
    tubes = production / (length * cold_rate * sum(area * exp(rise / e_folding)))
    write (file, '(d24.16, 1x, a)') tubes, 'tubes', rise(1), 'rise'
  else
    print '(a)', 'Newton''s method did not converge: the bed runs away'
    write (file, '(a)') 'FAIL'
  end if
  close (file)

contains

  ! The parameters file opens with the count of variables, then has a value and a name a line.
  real(dp) function variable(wanted)
    character(*), intent(in) :: wanted
    character(64) :: name
    integer :: file, count, line

    open (newunit=file, file=params, status='old', action='read')
    read (file, *) count
    do line = 1, count
      read (file, *) variable, name
      if (name == wanted) exit
    end do
    close (file)
    if (line > count) error stop 'the parameters file has no '//wanted
  end function variable

  ! From a cold bed, the iterates rise to the stable steady state if there is one.
  subroutine solve()
    real(dp) :: link(0:cells), source(cells), diagonal(cells), step(cells), outflow(0:cells)
    integer :: iteration, i

    ! Conductances of the faces, for a metre of tube. The last one includes the wall's film.
    link = 2 * pi * face * conductivity * cells / radius
    link(cells) = 2 * pi * radius / (1 / film + radius / (2 * cells * conductivity))
    rise = 0
    converged = .false.
    do iteration = 1, max_iterations
      source = heat * cold_rate * area * exp(rise / e_folding)
      outflow = link * [0.0_dp, rise - eoshift(rise, 1)]
      step = source + outflow(:cells - 1) - outflow(1:)
      diagonal = link(:cells - 1) + link(1:) - source / e_folding
      do i = 2, cells
        step(i) = step(i) + link(i - 1) * step(i - 1) / diagonal(i - 1)
        diagonal(i) = diagonal(i) - link(i - 1)**2 / diagonal(i - 1)
      end do
      if (any(diagonal <= 0)) return   ! heat now grows faster than the wall can remove it
      step(cells) = step(cells) / diagonal(cells)
      do i = cells - 1, 1, -1
        step(i) = (step(i) + link(i) * step(i + 1)) / diagonal(i)
      end do
      rise = rise + step
      converged = maxval(abs(step)) < 1e-8_dp
      if (converged) return
    end do
  end subroutine solve
end program reactor
