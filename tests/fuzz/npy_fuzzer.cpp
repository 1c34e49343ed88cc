#include "fuzz/read_table.hpp"

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  const std::string_view bytes(data, size);
  if (!bytes.starts_with("\x93NUMPY")) return -1;
  snipe::io::ReadOptions options;
  for (const bool transpose : {false, true}) {
    options.transpose = transpose;
    snipe::test::read_table(bytes, options);
  }
  return 0;
}
