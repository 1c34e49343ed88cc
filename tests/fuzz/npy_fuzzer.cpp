// .npy and .npz. The size of the input chooses the options.

#include "fuzz/choices.hpp"
#include "fuzz/read_table.hpp"

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  const std::string_view bytes(data, size);
  if (!bytes.starts_with("\x93NUMPY") && !bytes.starts_with("PK\x03\x04")) return -1;
  static const snipe::test::ScratchFile filled(".npy");
  snipe::io::ReadOptions options;
  if (size % 3 == 0) options.sample_axis = "2";
  if (size % 5 == 0) options.variable = "u,v";
  options.missing = {"0"};
  for (const bool transpose : {false, true}) {
    options.transpose = transpose;
    snipe::test::read_table(bytes, options, filled.path);
  }
  return 0;
}
