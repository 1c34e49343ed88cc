// Delimited text and Matrix Market. The size of the input chooses the options.

#include "fuzz/read_table.hpp"
#include "io/text/timestamp.hpp"

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  const std::string_view bytes(data, size);
  if (bytes.starts_with("MATLAB") || bytes.starts_with("\x89HDF")) return -1;  // not our parsers
  snipe::io::read_timestamp(bytes.substr(0, bytes.find('\n')));
  snipe::io::ReadOptions options;
  options.transpose = size % 5 == 0;
  if (size % 3 == 0) options.missing = {"-9", "x"};
  if (size % 7 == 0) options.header = size % 2 == 0;
  if (size % 11 == 0) options.labels = {"2"};
  if (size % 13 == 0) options.skip_lines = 1;
  snipe::test::read_table(bytes, options);
  return 0;
}
