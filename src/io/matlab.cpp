// MATLAB's .mat files, through matio. The variable is held whole.

#include <algorithm>
#include <stdexcept>

#include "io/array.hpp"

#ifdef SNIPE_HAS_MATIO
#include <matio.h>
#endif

namespace snipe::io {

#ifdef SNIPE_HAS_MATIO

namespace {

using Variable = std::unique_ptr<matvar_t, decltype(&Mat_VarFree)>;

// matio reports a damaged file only to its log, and goes on with what it has.
bool complained = false;

bool is_dense_and_real(const matvar_t& variable) {
  return variable.class_type >= MAT_C_DOUBLE && variable.class_type <= MAT_C_UINT64 &&
         variable.isComplex == 0 && variable.name != nullptr;
}

template <class T>
void widen(const matvar_t& variable, std::vector<double>& out) {
  std::copy_n(static_cast<const T*>(variable.data), out.size(), out.begin());
}

void widen(const matvar_t& variable, std::vector<double>& out) {
  using Widen = void (*)(const matvar_t&, std::vector<double>&);
  constexpr Widen by_class[] = {widen<double>,       widen<float>,         widen<std::int8_t>,
                                widen<std::uint8_t>, widen<std::int16_t>,  widen<std::uint16_t>,
                                widen<std::int32_t>, widen<std::uint32_t>, widen<std::int64_t>,
                                widen<std::uint64_t>};
  by_class[variable.class_type - MAT_C_DOUBLE](variable, out);
}

}  // namespace

std::unique_ptr<Array> open_matlab(std::unique_ptr<File> file, const std::string& variable) {
  const auto expect = [&](bool holds) {
    if (!holds || complained)
      throw std::runtime_error(file->name() + ": the MATLAB file is damaged");
  };
  complained = false;
  Mat_LogInitFunc("snipe", [](int, char*) { complained = true; });
  const std::unique_ptr<mat_t, decltype(&Mat_Close)> mat(
      Mat_Open(path_of(*file).c_str(), MAT_ACC_RDONLY), Mat_Close);
  expect(mat != nullptr);
  std::vector<std::string> names;
  while (const Variable next{Mat_VarReadNextInfo(mat.get()), Mat_VarFree}) {
    const bool is_scalar = next->rank == 2 && next->dims[0] * next->dims[1] <= 1;
    if (is_dense_and_real(*next) && !is_scalar) names.emplace_back(next->name);
  }
  expect(true);
  const std::string name = choose_variable(names, variable, file->name());
  const Variable chosen(Mat_VarReadInfo(mat.get(), name.c_str()), Mat_VarFree);
  expect(chosen != nullptr && is_dense_and_real(*chosen));

  auto array = std::make_unique<HeldArray>();
  array->set_shape({chosen->dims, chosen->dims + chosen->rank}, file->name());
  array->allocate(true);
  array->format = "MATLAB variable " + shown(name);
  array->is_float = chosen->class_type == MAT_C_SINGLE;
  expect(Mat_VarReadDataAll(mat.get(), chosen.get()) == 0 && chosen->data != nullptr &&
         chosen->nbytes == array->values.size() * Mat_SizeOfClass(chosen->class_type));
  widen(*chosen, array->values);
  return array;
}

#else

std::unique_ptr<Array> open_matlab(std::unique_ptr<File> file, const std::string& /*variable*/) {
  throw std::runtime_error(file->name() +
                           ": this build cannot read MATLAB files; build it with matio");
}

#endif

}  // namespace snipe::io
