// What the host hands to the GPU's kernels. Every kernel takes one `Work`.
//
// Trackers are interleaved: value k of tracker t is at k · group.step + t, so that neighbouring
// threads read neighbouring addresses.
#pragma once

#include "tracker/job.hpp"

namespace snipe::cuda {

enum class Screened { sound, all_zero, not_finite };

/// The matrices of cuBLAS and cuSOLVER: by columns, one after another. System j of tracker t has
/// the number j · trackers + t.
struct LibraryBuffers {
  void* systems;    ///< r × r: G + λI, and then its LU factors.
  void* solutions;  ///< r × (1 + r): [c, I], and then [w, the inverse].
  void* kept;       ///< Interleaved: G, c, and scratch for the pseudo-inverse.
  int* solve_info;
  void* blocks;     ///< R, `block_rows` × m, at steps of `block_step`.
  void* svd_input;  ///< `svd_rows` × m: R, or its triangular factor.
  void* sigma;      ///< m
  void* v;          ///< m × m
  int* svd_info;
  Screened* screened;
  Index block_rows;
  Index block_step;
  Index svd_rows;
};

/// The values that each system has in `kept`.
constexpr Index kept_per_system(Index r) { return 4 * r * r + 6 * r; }

/// The Gram kernel gives each system this many threads, and each of them a square of this side.
inline constexpr int gram_slices = 8;
inline constexpr int gram_side = 4;
inline constexpr int most_gram_lanes = 32;

struct Deed {
  // clang-format off
  enum Kind {
    admit, step, end_power_block,                         // parts of a stream
    begin_trial, draw, note_reach, note_curve, end_trial,  // and of a trial
    feed, flush, trial,                                   // wholes
  };
  // clang-format on
  Kind kind = admit;
  Index first = 0;  ///< Sample of the input, or point of the curve.
  Index count = 0;
  Index position = 0;  ///< In the stream.
  Clock clock = {};
};

struct Work {
  Options options;
  Group group;  ///< That of the first tracker, with `active` the number of trackers.
  Deed deed;
  Index reserved;  ///< Scratch that a trial holds ahead of its tracker's.
  Samples samples;
  Trials trials;
  double* records;
  double largest;  ///< find_bad_value: the limit, and where to report a value beyond it.
  unsigned long long* bad_value;
  LibraryBuffers buffers;
};

enum class Stage { prepare, gram, finish_solve, fill, form_block, screen, accept };

// The addresses of the kernels, for cudaLaunchKernel.
const void* stage_kernel(Stage stage, const Options& options, Precision precision);
const void* deed_kernel(Precision precision);
const void* find_bad_value_kernel(Precision of_samples);

}  // namespace snipe::cuda
