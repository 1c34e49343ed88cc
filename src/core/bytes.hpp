// Little-endian fields, and the checksum that guards them.
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <cstring>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "snipe/options.hpp"

namespace snipe {

static_assert(std::endian::native == std::endian::little, "the file formats are little-endian");

/// CRC-32, as in gzip and zlib. `before` is that of any bytes that come first.
inline std::uint32_t crc32_of(std::string_view bytes, std::uint32_t before = 0) {
  static constexpr auto table = [] {
    std::array<std::uint32_t, 256> entries{};
    for (std::uint32_t byte = 0; byte < 256; ++byte) {
      std::uint32_t crc = byte;
      for (int bit = 0; bit < 8; ++bit) crc = (crc >> 1U) ^ ((crc & 1U) * 0xEDB88320U);
      entries[byte] = crc;
    }
    return entries;
  }();
  std::uint32_t crc = ~before;
  for (const char byte : bytes)
    crc = table[(crc ^ static_cast<std::uint8_t>(byte)) & 255U] ^ (crc >> 8U);
  return ~crc;
}

/// For what a file must satisfy.
inline void expect(bool holds, const char* what) {
  if (!holds) throw std::runtime_error(what);
}

class ByteWriter {
 public:
  void integer(Index value) { bytes.append(reinterpret_cast<const char*>(&value), sizeof value); }

  /// A count, then the elements.
  template <class Range>
  void array(const Range& values) {
    integer(std::ssize(values));
    elements(values);
  }

  template <class Range>
  void elements(const Range& values) {
    const auto raw = std::as_bytes(std::span(values));
    bytes.append(reinterpret_cast<const char*>(raw.data()), raw.size());
  }

  std::string bytes;
};

/// An array that stays in its bytes, where it may not be aligned.
template <class T>
struct StoredArray {
  std::string_view raw;

  [[nodiscard]] Index size() const { return std::ssize(raw) / Index{sizeof(T)}; }
  T operator[](Index k) const {
    T value;
    std::memcpy(&value, raw.data() + k * sizeof(T), sizeof(T));
    return value;
  }
};

/// Throws std::runtime_error rather than read, or allocate, beyond its bytes.
class ByteReader {
 public:
  explicit ByteReader(std::string_view bytes) : rest_(bytes) {}

  Index integer() {
    Index value = 0;
    std::memcpy(&value, take(1, sizeof value).data(), sizeof value);
    return value;
  }

  std::string_view text() { return take(integer(), 1); }

  template <class T>
  std::vector<T> array() {
    const std::string_view raw = take(integer(), sizeof(T));
    std::vector<T> values(raw.size() / sizeof(T));
    if (!raw.empty()) std::memcpy(values.data(), raw.data(), raw.size());
    return values;
  }

  template <class T>
  StoredArray<T> stored_array() {
    return {take(integer(), sizeof(T))};
  }

  [[nodiscard]] Index remaining() const { return std::ssize(rest_); }

 private:
  std::string_view take(Index count, Index size) {
    expect(count >= 0 && count <= remaining() / size, "a field runs past the end");
    const std::string_view taken = rest_.substr(0, count * size);
    rest_.remove_prefix(taken.size());
    return taken;
  }

  std::string_view rest_;
};

}  // namespace snipe
