// MATLAB's .mat files, through matio. The variable is held whole, with any struct or cell array
// that it is part of.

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
         variable.isComplex == 0;
}

double elements_of(const matvar_t& variable) {
  double count = variable.dims != nullptr ? 1 : 0;
  for (int axis = 0; count > 0 && axis < variable.rank; ++axis)
    count *= static_cast<double>(variable.dims[axis]);
  return count;
}

struct Part {
  std::string name;  ///< As MATLAB writes it: x, run.X, runs(2).X or trials{3}.
  std::string top;
  const matvar_t* variable;
};

/// The arrays of real numbers, other than scalars, at any depth.
void add_parts(const Part& part, std::vector<Part>& found) {
  if (part.variable == nullptr) return;
  auto* const variable = const_cast<matvar_t*>(part.variable);
  const double elements = elements_of(*variable);
  if (is_dense_and_real(*variable) && elements > 1) found.push_back(part);
  const bool is_struct = variable->class_type == MAT_C_STRUCT;
  if ((!is_struct && variable->class_type != MAT_C_CELL) || variable->data == nullptr) return;
  char* const* const names = is_struct ? Mat_VarGetStructFieldnames(variable) : nullptr;
  const std::size_t fields = !is_struct         ? 1
                             : names != nullptr ? Mat_VarGetNumberOfFields(variable)
                                                : 0;
  const std::span members(static_cast<matvar_t**>(variable->data),
                          variable->nbytes / sizeof(matvar_t*));
  for (std::size_t k = 0; k < members.size() && fields > 0; ++k) {
    if (is_struct && names[k % fields] == nullptr) continue;
    const std::string number = std::to_string(k / fields + 1);
    const std::string step = !is_struct
                                 ? "{" + number + "}"
                                 : (elements > 1 ? "(" + number + ")." : ".") + names[k % fields];
    add_parts({part.name + step, part.top, members[k]}, found);
  }
}

/// Unasked, an array that stands by itself comes before those within others.
const Part& choose_part(const std::vector<Part>& parts, const std::string& asked,
                        const std::string& file) {
  const auto is_top = [](const Part& part) { return part.name == part.top; };
  const bool takes_top = asked.empty() && std::ranges::count_if(parts, is_top) == 1;
  std::vector<std::string> names;
  for (const Part& part : parts) {
    if (!takes_top || is_top(part)) names.push_back(part.name);
  }
  return *std::ranges::find(parts, choose_variable(names, asked, file), &Part::name);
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
  std::vector<Variable> outlines;
  std::vector<Part> parts;
  while (Variable next{Mat_VarReadNextInfo(mat.get()), Mat_VarFree}) {
    if (next->name != nullptr) add_parts({next->name, next->name, next.get()}, parts);
    outlines.push_back(std::move(next));
  }
  expect(true);
  const Part outline = choose_part(parts, variable, file->name());
  auto array = std::make_unique<HeldArray>();
  array->set_shape({outline.variable->dims, outline.variable->dims + outline.variable->rank},
                   file->name());
  array->allocate(true);
  array->format = "MATLAB variable " + shown(outline.name);

  const Variable top(Mat_VarRead(mat.get(), outline.top.c_str()), Mat_VarFree);
  parts.clear();
  add_parts({outline.top, outline.top, top.get()}, parts);
  const auto found = std::ranges::find(parts, outline.name, &Part::name);
  expect(found != parts.end());
  const matvar_t& chosen = *found->variable;
  expect(chosen.data != nullptr &&
         chosen.nbytes == array->values.size() * Mat_SizeOfClass(chosen.class_type));
  array->is_float = chosen.class_type == MAT_C_SINGLE;
  widen(chosen, array->values);
  return array;
}

#else

std::unique_ptr<Array> open_matlab(std::unique_ptr<File> file, const std::string& /*variable*/) {
  throw std::runtime_error(file->name() +
                           ": this build cannot read MATLAB files; build it with matio");
}

#endif

}  // namespace snipe::io
