# snipe::fortran: the modules `snipe` and `snipe_mpi`, over the C interface.

if(SNIPE_FORTRAN)
  include(CheckLanguage)
  check_language(Fortran)
endif()
if(NOT SNIPE_FORTRAN OR NOT CMAKE_Fortran_COMPILER)
  return()
endif()

enable_language(Fortran)
add_library(snipe_fortran STATIC src/fortran/snipe_c.f90 src/fortran/snipe_errors.f90
  src/fortran/snipe_sweeps.f90 src/fortran/snipe.f90)
set(snipe_fortran_modules snipe)
# These objects call MPI, and a program that does not use them does not link them.
if(SNIPE_MPI AND MPI_C_FOUND)
  target_sources(snipe_fortran PRIVATE src/fortran/snipe_mpi.f90 src/fortran/mpi_team.c)
  set_source_files_properties(src/fortran/mpi_team.c PROPERTIES INCLUDE_DIRECTORIES "${MPI_C_INCLUDE_DIRS}")
  list(APPEND snipe_fortran_modules snipe_mpi)
endif()
add_library(snipe::fortran ALIAS snipe_fortran)
set_target_properties(snipe_fortran PROPERTIES EXPORT_NAME fortran POSITION_INDEPENDENT_CODE ON
  Fortran_MODULE_DIRECTORY ${PROJECT_BINARY_DIR}/modules)
target_link_libraries(snipe_fortran PUBLIC snipe)
target_include_directories(snipe_fortran INTERFACE $<BUILD_INTERFACE:${PROJECT_BINARY_DIR}/modules>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}/snipe/fortran>)
if(CMAKE_Fortran_COMPILER_ID STREQUAL GNU)
  target_compile_options(snipe_fortran PRIVATE -Wall -Wextra "$<$<COMPILE_LANGUAGE:Fortran>:-std=f2018;-frecursive>"
    $<$<BOOL:${SNIPE_STRICT}>:-Werror>)
endif()
