cmake_minimum_required(VERSION 3.25)
project(snipe_examples LANGUAGES C CXX)

find_package(snipe REQUIRED)

add_executable(track_cpp track.cpp)
target_link_libraries(track_cpp PRIVATE snipe::snipe)

add_executable(track_c track.c)
target_link_libraries(track_c PRIVATE snipe::snipe m)

if(TARGET snipe::fortran)
  enable_language(Fortran)
  add_executable(track_fortran track.f90)
  target_link_libraries(track_fortran PRIVATE snipe::fortran)
endif()

find_package(MPI COMPONENTS CXX)
if(MPI_CXX_FOUND)
  add_executable(ranks ranks.cpp)
  target_link_libraries(ranks PRIVATE snipe::snipe MPI::MPI_CXX)
endif()
