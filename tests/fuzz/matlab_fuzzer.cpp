// MATLAB files with structs and cell arrays at any depth, which may be cut short.

#include <matio.h>

#include "fuzz/choices.hpp"
#include "fuzz/read_table.hpp"

namespace {

matvar_t* any_variable(snipe::test::Choices& choose, const char* name, int depth) {
  std::size_t lengths[] = {choose.among<std::size_t>({1, 2, 3, 0}), 1 + choose.below(2), 2};
  const std::size_t elements = lengths[0] * lengths[1];
  const std::size_t kind = depth < 3 ? choose.below(4) : 0;
  if (kind == 1) {
    const char* fields[] = {"X", "y"};
    const std::size_t count = 1 + choose.below(2);
    matvar_t* const all = Mat_VarCreateStruct(name, 2, lengths, fields, count);
    for (std::size_t k = 0; k < elements * count; ++k)
      Mat_VarSetStructFieldByIndex(all, k % count, k / count,
                                   any_variable(choose, fields[k % count], depth + 1));
    return all;
  }
  if (kind == 2) {
    matvar_t* const all = Mat_VarCreate(name, MAT_C_CELL, MAT_T_CELL, 2, lengths, nullptr, 0);
    for (std::size_t k = 0; k < elements; ++k)
      Mat_VarSetCell(all, static_cast<int>(k), any_variable(choose, "", depth + 1));
    return all;
  }
  double values[12];
  for (double& value : values) value = choose.number();
  using Type = std::pair<matio_classes, matio_types>;
  const auto [as, stored] = choose.among<Type>({{MAT_C_DOUBLE, MAT_T_DOUBLE},
                                                {MAT_C_SINGLE, MAT_T_SINGLE},
                                                {MAT_C_INT16, MAT_T_INT16},
                                                {MAT_C_UINT64, MAT_T_UINT64},
                                                {MAT_C_CHAR, MAT_T_UINT8}});
  return Mat_VarCreate(name, as, stored, as != MAT_C_CHAR && choose.one_in(3) ? 3 : 2, lengths,
                       values, 0);
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  snipe::test::Choices choose(data, size);
  const snipe::test::ScratchFile given(".mat");
  mat_t* const file =
      Mat_CreateVer(given.path.c_str(), nullptr, choose.one_in(16) ? MAT_FT_MAT73 : MAT_FT_MAT5);
  if (file == nullptr) std::abort();
  for (const char* name : {"a", "b"}) {
    matvar_t* const variable = any_variable(choose, name, 0);
    Mat_VarWrite(file, variable, choose.one_in(2) ? MAT_COMPRESSION_ZLIB : MAT_COMPRESSION_NONE);
    Mat_VarFree(variable);
  }
  Mat_Close(file);
  const auto length = std::filesystem::file_size(given.path);
  if (choose.one_in(8))
    std::filesystem::resize_file(given.path, length - std::min(length, choose.below(256)));

  snipe::io::ReadOptions options;
  options.transpose = choose.one_in(4);
  options.variable = choose.among({"", "a", "a.X", "b.y", "a(2).X", "a{2}", "b{1}.X", "a.X.y"});
  snipe::test::read_file(given.path, options);
  return 0;
}
