# The extension module snipe._core. It holds the whole library, so a wheel needs no other.

find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir
  OUTPUT_VARIABLE nanobind_ROOT OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(nanobind CONFIG REQUIRED)

nanobind_add_module(snipe_python NB_SUPPRESS_WARNINGS
  src/python/module.cpp src/python/trackers.cpp src/python/tables.cpp src/python/experiments.cpp)
snipe_configure(snipe_python)
target_link_libraries(snipe_python PRIVATE snipe_internal)
set_target_properties(snipe_python PROPERTIES OUTPUT_NAME _core
  LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/python/snipe)

# Links the package's sources beside an extension, so that PYTHONPATH=<folder> gives the package.
function(snipe_link_python_sources folder)
  file(GLOB sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/src/python/snipe/*.py)
  file(MAKE_DIRECTORY ${folder}/snipe)
  foreach(source IN LISTS sources)
    cmake_path(GET source FILENAME name)
    file(CREATE_LINK ${source} ${folder}/snipe/${name} SYMBOLIC)
  endforeach()
endfunction()

if(SKBUILD)
  install(TARGETS snipe_python LIBRARY DESTINATION snipe)
  if(TARGET snipe_cuda)
    install(TARGETS snipe_cuda LIBRARY DESTINATION snipe)
  endif()
else()
  snipe_link_python_sources(${PROJECT_BINARY_DIR}/python)
endif()
