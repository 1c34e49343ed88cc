// Seeded streams for the tests, which do not come from the library's own generator.
#pragma once

#include <cmath>
#include <string>

#include "core/ensemble.hpp"
#include "support/oracle.hpp"

namespace snipe::test {

inline constexpr double hole = NAN;
std::vector<Method> every_method();
inline const std::vector<Method> all_methods = every_method();

struct Recipe {
  Index features = 20;
  Index rank = 3;
  Index samples = 60;
  double observed = 0.7;
  double noise = 0;
  double decay = 1;
  unsigned seed = 0;
};

struct Data {
  Matrix truth;  ///< Orthonormal.
  Matrix whole;
  Matrix samples;  ///< With holes.
};

Matrix gaussian(Index rows, Index cols, unsigned seed);
Data make_data(const Recipe& recipe);
/// The samples of that many trackers, one after another. Tracker t has the seed `seed` + t.
Matrix make_streams(Recipe recipe, Index trackers);

/// Gives each tracker `count` samples of its own stream, from number `first`; by default all.
void feed(Ensemble& batch, const Matrix& streams, Index first = 0, Index count = -1);

/// table(j, i) = change(j, i, table(j, i)).
template <class Change>
Matrix edited(Matrix table, Change change) {
  for (Index j = 0; j < table.rows(); ++j) {
    for (Index i = 0; i < table.cols(); ++i) table(j, i) = change(j, i, table(j, i));
  }
  return table;
}

inline MatrixView<const double> as_row(const std::vector<double>& values) {
  return {values.data(), 1, std::ssize(values)};
}

/// The message of what `work` throws; empty if it throws nothing.
template <class Error, class Work>
std::string message_of(Work work) {
  try {
    work();
  } catch (const Error& error) {
    return error.what();
  }
  return "";
}

/// A model's bytes, after they were edited, with a checksum that fits them.
std::string resealed(std::string bytes);
/// A path that no other test uses.
std::string temporary_path();

}  // namespace snipe::test
