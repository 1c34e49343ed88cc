// All that is known of the checkpoints of versions 1 to 3. The journal rewrites one when it opens
// it.
#pragma once

#include <string>
#include <vector>

#include "snipe/sweep.hpp"

namespace snipe {

class OldCheckpoint {
 public:
  /// From its first chunk.
  OldCheckpoint(const std::string& settings, const std::vector<Experiment>& grid);

  /// That chunk, in the present form.
  [[nodiscard]] const std::string& settings() const { return settings_; }
  /// The point of the next chunk, and its records with NaN for a fingerprint. They are empty if it
  /// is damaged.
  std::pair<std::size_t, std::vector<double>> upgrade(std::string_view chunk);

 private:
  const std::vector<Experiment>& grid_;
  std::string settings_;
  std::vector<Index> trials_;  ///< Version 1: those that each point still lacks.
};

}  // namespace snipe
