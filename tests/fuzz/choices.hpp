// The fuzzer's bytes as a run of choices. Formats that a library parses are fuzzed through files
// that the library itself writes, so that the time goes to our code and not to its checks.
#pragma once

#include <unistd.h>

#include <cfloat>
#include <cmath>
#include <filesystem>
#include <initializer_list>
#include <string>
#include <string_view>

namespace snipe::test {

class Choices {
 public:
  Choices(const char* data, std::size_t size) : rest_(data, size) {}

  /// 0 once the bytes are used up.
  std::size_t below(std::size_t count) {
    if (rest_.empty()) return 0;
    const auto byte = static_cast<unsigned char>(rest_[0]);
    rest_.remove_prefix(1);
    return byte % count;
  }

  bool one_in(std::size_t count) { return below(count) == count - 1; }

  template <class T>
  T among(std::initializer_list<T> options) {
    return options.begin()[below(options.size())];
  }

  double number() {
    if (!one_in(3)) return static_cast<double>(below(256)) - 100;
    return among<double>({0.01, -0.5, 255, 32767, -32767, 65535, 1e19, -1e19, 1e20, FLT_MAX, 1e300,
                          1e-300, NAN, HUGE_VAL, -HUGE_VAL});
  }

 private:
  std::string_view rest_;
};

/// A file that is removed when the run ends.
struct ScratchFile {
  explicit ScratchFile(const char* ending)
      : path(std::filesystem::temp_directory_path() /
             ("snipe-fuzz-" + std::to_string(getpid()) + ending)) {}
  ScratchFile(const ScratchFile&) = delete;
  ScratchFile& operator=(const ScratchFile&) = delete;
  ~ScratchFile() { unlink(path.c_str()); }

  std::string path;
};

}  // namespace snipe::test
