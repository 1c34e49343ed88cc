// NumPy's .npy format, versions 1 to 3.

#include <fmt/format.h>
#include <unistd.h>

#include <charconv>
#include <cstring>
#include <stdexcept>

#include "io/array.hpp"

namespace snipe::io {

namespace {

struct Half {
  std::uint16_t bits;

  explicit operator double() const {
    const int exponent = (bits >> 10) & 31;
    const int fraction = bits & 1023;
    const double size = exponent == 0    ? std::ldexp(fraction, -24)
                        : exponent == 31 ? (fraction == 0 ? HUGE_VAL : std::nan(""))
                                         : std::ldexp(fraction + 1024, exponent - 25);
    return (bits >> 15) != 0 ? -size : size;
  }
};

/// The nearest number of the type, which is its last one for a value beyond its range.
template <class T>
T nearest(double value) {
  if constexpr (std::is_same_v<T, Half>) {
    const double size = std::min(std::abs(value), 65504.0);
    const int exponent = std::max(size > 0 ? std::ilogb(size) : -14, -14);
    const auto bits = 1024 * (exponent + 14) + std::lrint(std::ldexp(size, 10 - exponent));
    return {static_cast<std::uint16_t>(bits + (value < 0 ? 0x8000 : 0))};
  } else {
    if (value >= static_cast<double>(std::numeric_limits<T>::max()))
      return std::numeric_limits<T>::max();
    value = std::max(value, static_cast<double>(std::numeric_limits<T>::lowest()));
    return static_cast<T>(std::is_integral_v<T> ? std::round(value) : value);
  }
}

struct Type {
  std::string_view code;
  void (*decode)(const char* bytes, std::span<double> out);
  void (*encode)(double value, char* bytes);
};

template <class T>
constexpr Type type_of(std::string_view code) {
  return {code,
          [](const char* bytes, std::span<double> out) {
            for (std::size_t k = 0; k < out.size(); ++k) {
              T number{};
              std::memcpy(&number, bytes + k * sizeof(T), sizeof(T));
              out[k] = static_cast<double>(number);
            }
          },
          [](double value, char* bytes) {
            const T number = nearest<T>(value);
            std::memcpy(bytes, &number, sizeof(T));
          }};
}

constexpr Type types[] = {
    type_of<double>("f8"),        type_of<float>("f4"),         type_of<Half>("f2"),
    type_of<std::int64_t>("i8"),  type_of<std::int32_t>("i4"),  type_of<std::int16_t>("i2"),
    type_of<std::int8_t>("i1"),   type_of<std::uint64_t>("u8"), type_of<std::uint32_t>("u4"),
    type_of<std::uint16_t>("u2"), type_of<std::uint8_t>("u1"),  type_of<std::uint8_t>("b1")};

/// The text after a key of the header, which is a Python dictionary.
std::string_view entry(std::string_view header, const char* key) {
  const std::size_t colon = header.find(':', header.find(key));
  return colon == header.npos ? "" : trimmed(header.substr(colon + 1));
}

/// Null unless it is a plain real number.
const Type* type_in(std::string_view header) {
  const std::string_view text = entry(header, "descr");
  for (const Type& type : types) {
    if (text.size() >= 5 && text.substr(2, 2) == type.code && text[4] == text[0]) return &type;
  }
  return nullptr;
}

class Npy final : public Array {
 public:
  Npy(const File& file, Index start, Index size, std::unique_ptr<File> own)
      : own_(std::move(own)), file_(file) {
    constexpr std::uint32_t longest = 1 << 20;
    const std::string head = file.read_at(start, 12);
    if (head.size() < 12) refuse("it is truncated");
    if (head[6] < 1 || head[6] > 3) refuse("its version of the .npy format is unknown");
    const Index length_bytes = head[6] == 1 ? 2 : 4;
    std::uint32_t length = 0;
    std::memcpy(&length, head.data() + 8, length_bytes);
    const std::string header = file.read_at(start + 8 + length_bytes, std::min(length, longest));
    start_ = start + 8 + length_bytes + length;
    const std::string_view order = entry(header, "fortran_order");
    first_axis_fastest = order.starts_with("True");
    if (!first_axis_fastest && !order.starts_with("False")) refuse("its header is damaged");
    const std::string_view descr = entry(header, "descr");
    if ((type_ = type_in(header)) == nullptr)
      refuse("its type " + excerpt(descr.substr(0, descr.find(','))) +
             " is not a plain real number");
    size_ = type_->code[1] - '0';
    is_swapped_ = descr[1] == '>';
    is_float = type_->code == "f4";
    description = fmt::format("NumPy {}", type_->code);
    set_shape(npy_shape(header), file.name(), size);
    each_stretch({0, 0, shape[0]}, [&](Index /*first*/, Index cells) {
      if (const Index promised = start_ - start + cells * size_; promised != size)
        refuse(fmt::format("it has {} bytes, and its header promises {}", size, promised));
    });
  }

  void read(const Slab& slab, std::span<double> out) override {
    each_stretch(slab, [&](Index first, Index count) {
      type_->decode(stretch(first, count).data(), out.first(count));
      out = out.subspan(count);
    });
  }

  Index write(const Slab& slab, std::span<const double> values) override {
    Index limited = 0;
    each_stretch(slab, [&](Index first, Index count) {
      std::string bytes = stretch(first, count);
      for (Index k = 0; k < count; ++k) {
        if (std::isnan(values[k])) continue;
        double written = 0;
        type_->encode(values[k], &bytes[k * size_]);
        type_->decode(&bytes[k * size_], {&written, 1});
        limited += std::abs(written - values[k]) > 0.5 + 1e-3 * std::abs(written) ? 1 : 0;
      }
      values = values.subspan(count);
      lseek(file_.descriptor(), start_ + first * size_, SEEK_SET);
      file_.write(in_other_order(std::move(bytes)));
    });
    return limited;
  }

 private:
  [[noreturn]] void refuse(const std::string& why) const {
    throw std::runtime_error(file_.name() + ": " + why);
  }

  /// Between the file's order of bytes and ours.
  [[nodiscard]] std::string in_other_order(std::string bytes) const {
    for (auto at = bytes.begin(); is_swapped_ && at != bytes.end(); at += size_)
      std::reverse(at, at + size_);
    return bytes;
  }

  [[nodiscard]] std::string stretch(Index first, Index count) const {
    std::string bytes = file_.read_at(start_ + first * size_, count * size_);
    if (std::ssize(bytes) < count * size_) refuse("it shrank while it was read");
    return in_other_order(std::move(bytes));
  }

  std::unique_ptr<File> own_;
  const File& file_;
  const Type* type_ = nullptr;
  Index start_ = 0;
  Index size_ = 0;  ///< Of one number, in bytes.
  bool is_swapped_ = false;
};

}  // namespace

std::vector<Index> npy_shape(std::string_view header) {
  std::vector<Index> axes;
  std::string_view text = entry(header, "shape");
  while (type_in(header) != nullptr && (text.starts_with('(') || text.starts_with(','))) {
    text = trimmed(text.substr(1));
    Index length = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), length);
    if (error != std::errc()) break;
    axes.push_back(length);
    text = trimmed(text.substr(end - text.data()));
    if (text.starts_with('L')) text.remove_prefix(1);  // from Python 2
  }
  return text.starts_with(')') ? axes : std::vector<Index>();
}

std::unique_ptr<Array> npy_within(const File& file, Index start, Index size,
                                  std::unique_ptr<File> own) {
  return std::make_unique<Npy>(file, start, size, std::move(own));
}

Arrays open_npy(const File& file, const ReadOptions& /*options*/, Access /*access*/) {
  return only(npy_within(file, 0, file.size(), nullptr));
}

}  // namespace snipe::io
