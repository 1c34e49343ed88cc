# snipe::fortran: the module `snipe`, over the C interface.

if(SNIPE_FORTRAN)
  include(CheckLanguage)
  check_language(Fortran)
endif()
if(NOT SNIPE_FORTRAN OR NOT CMAKE_Fortran_COMPILER)
  return()
endif()

enable_language(Fortran)
add_library(snipe_fortran STATIC src/fortran/snipe_c.f90 src/fortran/snipe.f90)
add_library(snipe::fortran ALIAS snipe_fortran)
set_target_properties(snipe_fortran PROPERTIES EXPORT_NAME fortran POSITION_INDEPENDENT_CODE ON
  Fortran_MODULE_DIRECTORY ${PROJECT_BINARY_DIR}/modules)
target_link_libraries(snipe_fortran PUBLIC snipe)
target_include_directories(snipe_fortran INTERFACE $<BUILD_INTERFACE:${PROJECT_BINARY_DIR}/modules>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}/snipe/fortran>)
if(CMAKE_Fortran_COMPILER_ID STREQUAL GNU)
  # -fopenmp makes the module's one variable thread-local, and links nothing.
  target_compile_options(snipe_fortran PRIVATE -std=f2018 -fopenmp -Wall -Wextra
    $<$<BOOL:${SNIPE_STRICT}>:-Werror>)
endif()
