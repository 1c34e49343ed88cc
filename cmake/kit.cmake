# The GPU kit: `cmake --install --component kit` puts it in one folder. docs/gpu.md describes it.

add_executable(snipe_gpu_times bench/gpu/times.cpp)
snipe_configure(snipe_gpu_times)
target_include_directories(snipe_gpu_times PRIVATE bench)
target_link_libraries(snipe_gpu_times PRIVATE snipe_internal)
if(NOT SNIPE_KIT)
  return()
endif()

install(TARGETS snipe_cli snipe_gpu_tests snipe_gpu_times snipe_cuda
  RUNTIME DESTINATION bin COMPONENT kit LIBRARY DESTINATION lib COMPONENT kit)
install(TARGETS snipe_python LIBRARY DESTINATION snipe COMPONENT kit)
install(DIRECTORY src/python/snipe DESTINATION . COMPONENT kit FILES_MATCHING PATTERN *.py
  PATTERN __pycache__ EXCLUDE)
install(PROGRAMS bench/gpu/kit.py DESTINATION . RENAME run COMPONENT kit)
install(FILES bench/gpu/baseline.py bench/gpu/speeds.py tests/gpu/arrays.py DESTINATION . COMPONENT kit)
