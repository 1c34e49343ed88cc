// NumPy's .npy format, versions 1 to 3.

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <cmath>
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

using Decode = void (*)(const char* bytes, bool swap, Index count, double* out, Index step);

template <class T>
void decode(const char* bytes, bool swap, Index count, double* out, Index step) {
  for (Index k = 0; k < count; ++k) {
    std::array<char, sizeof(T)> raw{};
    std::memcpy(raw.data(), bytes + k * sizeof(T), sizeof(T));
    if (swap) std::reverse(raw.begin(), raw.end());
    out[k * step] = static_cast<double>(std::bit_cast<T>(raw));
  }
}

const std::pair<std::string_view, Decode> types[] = {
    {"f8", decode<double>},        {"f4", decode<float>},         {"f2", decode<Half>},
    {"i8", decode<std::int64_t>},  {"i4", decode<std::int32_t>},  {"i2", decode<std::int16_t>},
    {"i1", decode<std::int8_t>},   {"u8", decode<std::uint64_t>}, {"u4", decode<std::uint32_t>},
    {"u2", decode<std::uint16_t>}, {"u1", decode<std::uint8_t>},  {"b1", decode<std::uint8_t>}};

class Npy final : public Array {
 public:
  explicit Npy(std::unique_ptr<File> file) : file_(std::move(file)) {
    const std::string header = read_header();
    read_type(entry(header, "descr"));
    const std::string_view order = entry(header, "fortran_order");
    fortran_ = order.starts_with("True");
    if (!fortran_ && !order.starts_with("False")) refuse("its header is damaged");
    read_shape(entry(header, "shape"));
    const Index size = start_ + rows * cols * size_;
    if (file_->size() != size) {
      refuse(fmt::format("it has {} bytes, and its header promises {}", file_->size(), size));
    }
  }

  void read(Index row, Index col, MatrixView<double> out) const override {
    const bool whole_lines = fortran_ ? out.rows == rows && shape.size() == 2 : out.cols == cols;
    if (fortran_) out = out.transposed();
    const Index together = whole_lines ? out.rows : 1;
    for (Index line = 0; line < out.rows; line += together) {
      const Index first =
          fortran_ ? stored_column(shape, col + line) * rows + row : (row + line) * cols + col;
      const std::string bytes = file_->read_at(start_ + first * size_, together * out.cols * size_);
      if (std::ssize(bytes) < together * out.cols * size_) refuse("it shrank while it was read");
      for (Index k = 0; k < together; ++k) {
        decode_(bytes.data() + k * out.cols * size_, swap_, out.cols, &out(line + k, 0),
                out.col_step);
      }
    }
  }

 private:
  [[noreturn]] void refuse(const std::string& why) const {
    throw std::runtime_error(file_->name() + ": " + why);
  }

  std::string read_header() {
    constexpr std::uint32_t longest = 1 << 20;
    const std::string head = file_->read_at(0, 12);
    if (head.size() < 12) refuse("it is truncated");
    if (head[6] < 1 || head[6] > 3) refuse("its version of the .npy format is unknown");
    const Index length_bytes = head[6] == 1 ? 2 : 4;
    std::uint32_t length = 0;
    std::memcpy(&length, head.data() + 8, length_bytes);
    if (length > longest) refuse("its header is damaged");
    start_ = 8 + length_bytes + length;
    return file_->read_at(8 + length_bytes, length);
  }

  /// The text after a key of the header, which is a Python dictionary.
  [[nodiscard]] std::string_view entry(std::string_view header, const std::string& key) const {
    const std::size_t colon = header.find(':', header.find(key));
    if (colon == std::string_view::npos) refuse("its header is damaged");
    return trimmed(header.substr(colon + 1));
  }

  void read_type(std::string_view text) {
    for (const auto& [code, function] : types) {
      if (text.size() < 5 || text.substr(2, 2) != code || text[4] != text[0]) continue;
      decode_ = function;
      size_ = code[1] - '0';
      swap_ = text[1] == '>';
      is_float = code == "f4";
      format = fmt::format("NumPy {}", code);
      return;
    }
    refuse("its type " + shown(text.substr(0, text.find(','))) + " is not a plain real number");
  }

  void read_shape(std::string_view text) {
    std::vector<Index> axes;
    while (text.starts_with('(') || text.starts_with(',')) {
      text = trimmed(text.substr(1));
      Index length = 0;
      const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), length);
      if (error != std::errc()) break;
      axes.push_back(length);
      text = trimmed(text.substr(end - text.data()));
      if (text.starts_with('L')) text.remove_prefix(1);  // from Python 2
    }
    if (!text.starts_with(')')) refuse("its header is damaged");
    set_shape(axes, file_->name());
  }

  std::unique_ptr<File> file_;
  Index start_ = 0;
  Index size_ = 0;  ///< Of one number, in bytes.
  Decode decode_ = nullptr;
  bool swap_ = false;
  bool fortran_ = false;
};

}  // namespace

std::unique_ptr<Array> open_npy(std::unique_ptr<File> file) {
  return std::make_unique<Npy>(std::move(file));
}

}  // namespace snipe::io
