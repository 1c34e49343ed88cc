// What an emulated GPU thread knows, and how it meets the others.
#pragma once

#include <cstddef>
#include <cstdint>

namespace emulator {

struct Coordinates {
  unsigned x = 0;
  unsigned y = 0;
};

struct Place {
  Coordinates thread;
  Coordinates block;
  Coordinates block_shape;
  Coordinates grid_shape;
  char* shared = nullptr;
  std::size_t shared_bytes = 0;
};

/// Of the GPU thread that is running.
extern Place place;

/// Where a thread waits for others. The first five are a warp's.
enum class Meeting { shuffle, shuffle_xor, shuffle_up, shuffle_down, ballot, block, grid, end };

/// Returns once all threads concerned have come to the same kind of meeting. A shuffle returns the
/// word of lane `source`, or its own if there is no such lane; a ballot, a bit for each word.
std::uint64_t meet(Meeting kind, unsigned lanes = ~0U, std::uint64_t word = 0, int source = 0);

/// Runs the stream's work, for a library that computes at once.
void enter_stream(void* stream);

}  // namespace emulator
