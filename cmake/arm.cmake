# A toolchain file: 64-bit Arm by Debian's cross compiler, with programs run under qemu-user.
# `./dev test arm` unpacks the tests' libraries into build/arm/root.

set(CMAKE_SYSTEM_NAME Linux)
set(CMAKE_SYSTEM_PROCESSOR aarch64)
set(CMAKE_C_COMPILER aarch64-linux-gnu-gcc)
set(CMAKE_CXX_COMPILER aarch64-linux-gnu-g++)

cmake_path(SET snipe_arm_root NORMALIZE ${CMAKE_CURRENT_LIST_DIR}/../build/arm/root)
set(snipe_arm_libraries ${snipe_arm_root}/usr/lib/aarch64-linux-gnu)
set(snipe_arm_path ${snipe_arm_libraries}:${snipe_arm_libraries}/blas:${snipe_arm_libraries}/lapack)
list(APPEND CMAKE_PREFIX_PATH ${snipe_arm_root}/usr)
set(ENV{PKG_CONFIG_SYSROOT_DIR} ${snipe_arm_root})
set(ENV{PKG_CONFIG_LIBDIR} ${snipe_arm_libraries}/pkgconfig)
set(ENV{PKG_CONFIG_PATH} ${snipe_arm_libraries}/pkgconfig)
set(CMAKE_EXE_LINKER_FLAGS_INIT -Wl,-rpath-link,${snipe_arm_path})
set(CMAKE_CROSSCOMPILING_EMULATOR qemu-aarch64 -L /usr/aarch64-linux-gnu -E LD_LIBRARY_PATH=${snipe_arm_path})
