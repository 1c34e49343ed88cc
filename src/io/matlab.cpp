// MATLAB's .mat files, through matio. The variable is held whole, with any struct or cell array
// that it is part of.

#include <algorithm>
#include <stdexcept>

#include "backends/host_memory.hpp"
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

/// The arrays of numbers, other than scalars, at any depth.
void add_parts(const Part& part, std::vector<Part>& found) {
  if (part.variable == nullptr) return;
  auto* const variable = const_cast<matvar_t*>(part.variable);
  const double elements = elements_of(*variable);
  if (variable->class_type >= MAT_C_SPARSE && variable->class_type <= MAT_C_UINT64 && elements > 1)
    found.push_back(part);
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

class HeldArray final : public Array {
 public:
  void read(const Slab& slab, std::span<double> out) override {
    auto next = out.begin();
    each_stretch(
        slab, [&](Index first, Index count) { next = std::copy_n(&values[first], count, next); });
  }

  std::vector<double> values;
};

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

Arrays open_matlab(const File& file, const ReadOptions& options, Access /*access*/) {
  const auto expect = [&](bool holds) {
    if (!holds || complained)
      throw std::runtime_error(file.name() + ": the MATLAB file is damaged");
  };
  complained = false;
  Mat_LogInitFunc("snipe", [](int, char*) { complained = true; });
  const std::unique_ptr<mat_t, decltype(&Mat_Close)> mat(
      Mat_Open(path_of(file).c_str(), MAT_ACC_RDONLY), Mat_Close);
  expect(mat != nullptr);
  std::vector<Variable> outlines;
  std::vector<Part> parts;
  while (Variable next{Mat_VarReadNextInfo(mat.get()), Mat_VarFree}) {
    // What has no name is MATLAB's own store for objects.
    if (next->name != nullptr && *next->name != 0)
      add_parts({next->name, next->name, next.get()}, parts);
    outlines.push_back(std::move(next));
  }
  // In version 7.3 an object earns a complaint too, and HDF5 has checked the file.
  if (Mat_GetVersion(mat.get()) == MAT_FT_MAT73) complained = false;
  expect(true);
  std::vector<Offer> offers;
  offers.reserve(parts.size());
  for (const auto& [name, top, variable] : parts)
    offers.push_back({name, {variable->dims, variable->dims + variable->rank}});
  Arrays arrays;
  for (const std::size_t k : choose_variables(offers, options.variable, file.name())) {
    const Part& outline = parts[k];
    auto array = std::make_unique<HeldArray>();
    array->description = "MATLAB variable " + excerpt(outline.name);
    if (outline.variable->class_type == MAT_C_SPARSE || outline.variable->isComplex != 0) {
      throw std::runtime_error(file.name() + ": " + array->description +
                               " is sparse or complex; save it as a full real matrix with NaN for "
                               "its holes, or as Matrix Market");
    }
    array->set_shape(offers[k].shape, file.name(), file.size());
    array->first_axis_fastest = true;
    require_memory(16 * elements_of(*outline.variable));
    array->values.resize(static_cast<std::size_t>(elements_of(*outline.variable)));

    const Variable top(Mat_VarRead(mat.get(), outline.top.c_str()), Mat_VarFree);
    if (Mat_GetVersion(mat.get()) == MAT_FT_MAT73 && outline.top != outline.name)
      complained = false;
    std::vector<Part> read;
    add_parts({outline.top, outline.top, top.get()}, read);
    const auto found = std::ranges::find(read, outline.name, &Part::name);
    expect(found != read.end() && found->variable->class_type == outline.variable->class_type);
    const matvar_t& chosen = *found->variable;
    expect(chosen.data != nullptr &&
           chosen.nbytes == array->values.size() * Mat_SizeOfClass(chosen.class_type));
    array->is_float = chosen.class_type == MAT_C_SINGLE;
    widen(chosen, array->values);
    arrays.push_back(std::move(array));
  }
  return arrays;
}

#else

Arrays open_matlab(const File& file, const ReadOptions& /*options*/, Access /*access*/) {
  throw std::runtime_error(file.name() +
                           ": this build cannot read MATLAB files; build it with matio");
}

#endif

}  // namespace snipe::io
