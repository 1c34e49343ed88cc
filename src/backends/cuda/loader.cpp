// Loads the CUDA back end on first use. Linking cuBLAS and cuSOLVER would cost every process time
// and hundreds of megabytes, and would keep it from starting on a machine without them.

#include <dlfcn.h>

#include <filesystem>
#include <stdexcept>

#include "backends/gpu.hpp"

namespace snipe {

namespace {

struct Loaded {
  const GpuProvider* provider = nullptr;
  std::string problem;
};

#ifdef SNIPE_CUDA_LIBRARY

/// Beside the shared library or the Python module, or in the library folder of the program's
/// prefix.
std::filesystem::path find_library() {
  namespace fs = std::filesystem;
  std::error_code ignored;
  Dl_info self{};
  dladdr(reinterpret_cast<void*>(&find_library), &self);
  for (const char* holder : {self.dli_fname, "/proc/self/exe"}) {
    const fs::path folder = fs::canonical(holder != nullptr ? holder : "", ignored).parent_path();
    if (folder.empty()) continue;
    for (const fs::path& place :
         {folder, folder / "../lib", folder / ".." / SNIPE_LIBRARY_FOLDER}) {
      if (fs::exists(place / SNIPE_CUDA_LIBRARY, ignored)) {
        return (place / SNIPE_CUDA_LIBRARY).lexically_normal();
      }
    }
  }
  return SNIPE_CUDA_LIBRARY;  // left to the dynamic linker's own search
}

Loaded load() {
  const std::filesystem::path path = find_library();
  if (dlopen("libcuda.so.1", RTLD_LAZY | RTLD_LOCAL) == nullptr) {
    return {nullptr, "no NVIDIA driver is installed (libcuda.so.1); the CUDA library " +
                         (path.is_absolute() ? "is at " + path.string()
                                             : path.string() + " is not in this installation")};
  }
  void* const library = dlopen(path.c_str(), RTLD_NOW | RTLD_LOCAL);
  void* const entry = library != nullptr ? dlsym(library, "snipe_cuda_provider") : nullptr;
  if (entry == nullptr) return {nullptr, std::string("cannot load the CUDA library: ") + dlerror()};
  return {reinterpret_cast<const GpuProvider* (*)()>(entry)(), ""};
}

#else

Loaded load() { return {nullptr, "this build has no CUDA support"}; }

#endif

}  // namespace

const GpuProvider& cuda_provider() {
  static const Loaded loaded = load();
  if (loaded.provider == nullptr) throw std::runtime_error(loaded.problem);
  return *loaded.provider;
}

}  // namespace snipe
