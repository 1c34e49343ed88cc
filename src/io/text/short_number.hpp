// Most cells are numbers of a few digits. Reading eight bytes at once, with no branch on their
// length, is faster than a general parser.
#pragma once

#include <bit>
#include <cstdint>
#include <cstring>
#include <string_view>

namespace snipe::io {

/// The bytes that `read_short_number` may touch, from the start of its text.
inline constexpr std::ptrdiff_t short_number_reach = 9;

/// Reads an optional minus and up to eight characters: digits, and at most one decimal mark. Both
/// terms of the quotient are exact, so it is correctly rounded. Returns false for anything else.
inline bool read_short_number(std::string_view text, char decimal, double& value) {
  static constexpr double divisors[2][9] = {{1e7, 1e6, 1e5, 1e4, 1e3, 1e2, 1e1, 1, 1},
                                            {-1e7, -1e6, -1e5, -1e4, -1e3, -1e2, -1e1, -1, -1}};
  constexpr std::uint64_t ones = 0x0101010101010101;
  const std::size_t negative = *text.data() == '-' ? 1 : 0;
  const std::size_t size = text.size() - negative;
  if (size - 1 >= 8 || std::endian::native != std::endian::little) return false;
  std::uint64_t word = 0;
  std::memcpy(&word, text.data() + negative, 8);
  word = (word ^ ones * '0') << 8 * (8 - size);  // a digit in each byte, after leading zeros

  const std::uint64_t others = ((word + ones * 0x76) | word) & ones * 0x80;
  const int mark = std::countr_zero(others) / 8;
  if (others != 0) {
    const bool is_mark = static_cast<char>(word >> 8 * mark ^ '0') == decimal;
    if (!is_mark || (others & (others - 1)) != 0 || size == 1) return false;
    const std::uint64_t through_mark = others ^ (others - 1);
    word = (word & ~through_mark) | (word << 8U & through_mark);
  }

  word = word * (10 << 8U | 1) >> 8U & 0x00ff00ff00ff00ff;     // pairs of digits,
  word = word * (100 << 16U | 1) >> 16U & 0x0000ffff0000ffff;  // fours,
  word = word * (10'000ULL << 32U | 1) >> 32U;                 // and all eight
  value = static_cast<std::int32_t>(word) / divisors[negative][mark];
  return true;
}

}  // namespace snipe::io
