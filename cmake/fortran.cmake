# snipe::fortran: the modules `snipe` and `snipe_mpi`, over the C interface.

# In the order in which they compile.
set(snipe_fortran_sources snipe_c snipe_errors snipe_settings snipe_sweeps snipe_learning snipe)
list(TRANSFORM snipe_fortran_sources REPLACE ".+" "src/fortran/\\0.f90")

if(SNIPE_FORTRAN)
  include(CheckLanguage)
  check_language(Fortran)
endif()
if(NOT SNIPE_FORTRAN OR NOT CMAKE_Fortran_COMPILER)
  return()
endif()

enable_language(Fortran)
add_library(snipe_fortran STATIC ${snipe_fortran_sources})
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
