// Delimited text, ARFF, Matrix Market and gzip. The size of the input chooses the options.

#include "fuzz/choices.hpp"
#include "fuzz/read_table.hpp"
#include "tables/time/timestamp.hpp"

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  const std::string_view bytes(data, size);
  if (bytes.starts_with("MATLAB") || bytes.starts_with("CDF") || bytes.starts_with("PK") ||
      bytes.find("\x89HDF") != bytes.npos)
    return -1;  // these have harnesses of their own
  snipe::tables::read_timestamp(bytes.substr(0, bytes.find('\n')));
  snipe::io::ReadOptions options;
  options.transpose = size % 5 == 0;
  if (size % 3 == 0) options.missing = {"-9", "x", "1=7", "b=y"};
  if (size % 7 == 0) options.header = size % 2 == 0;
  if (size % 11 == 0) options.labels = {"2"};
  if (size % 13 == 0) options.skip_lines = 1;
  if (size % 16 == 1) options.long_columns = {"1", "2", "3"};
  if (size % 16 == 2) options.long_columns = {"1+2", "3", "4+5"};
  if (size % 17 == 0) options.known = {2, {"No", "b"}};
  if (size % 19 == 0) options.known = {3};
  static const snipe::test::ScratchFile converted(".tsv");
  snipe::test::read_table(bytes, options, size % 4 == 0 ? converted.path : "/dev/null");
  return 0;
}
