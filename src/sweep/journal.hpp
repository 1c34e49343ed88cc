// The checkpoint of a sweep: the records of its finished trials, in order. docs/model-format.md
// specifies it.
#pragma once

#include <chrono>
#include <optional>
#include <span>
#include <vector>

#include "core/files.hpp"
#include "snipe/sweep.hpp"

namespace snipe {

class Journal {
 public:
  /// Opens or creates the file. Throws if it belongs to another sweep.
  Journal(const std::string& path, const std::vector<Experiment>& grid, Backend backend);

  /// The next chunk that the file had when it was opened; empty once there is none. A chunk that a
  /// kill tore is cut off, with all after it.
  std::vector<double> replay();
  void append(std::span<const double> records);

 private:
  std::optional<std::string> read_chunk();
  void write_chunk(std::string_view payload);

  File file_;
  Index position_ = 0;
  bool replaying_ = true;
  std::chrono::steady_clock::time_point synced_ = std::chrono::steady_clock::now();
};

}  // namespace snipe
