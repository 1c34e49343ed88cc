// The checkpoint of a sweep: the records of each grid point's finished trials, in order.
// docs/model-format.md specifies it.
#pragma once

#include <chrono>
#include <list>
#include <optional>
#include <span>
#include <vector>

#include "core/files.hpp"
#include "snipe/sweep.hpp"

namespace snipe {

class Journal {
 public:
  /// Opens or creates the file. Throws if it belongs to another sweep; the numbers of trials may
  /// differ. A chunk that a kill tore is cut off, with all after it.
  Journal(const std::string& path, const std::vector<Experiment>& grid, Backend backend);

  /// The point's next chunk of those that the file had when it was opened; empty once there is
  /// none.
  std::vector<double> replay(std::size_t point);
  void append(std::size_t point, std::span<const double> records);

 private:
  struct Extent {
    Index start;
    Index bytes;
  };

  [[noreturn]] void refuse(const std::string& why) const;
  [[nodiscard]] Index read_version() const;
  void list_chunks(const std::vector<Experiment>& grid, const std::vector<Index>& untagged_trials);
  std::optional<std::string> read_chunk();
  void write_chunk(std::string_view payload);
  void cut_off(Index size) const;

  File file_;
  Index position_ = 0;
  bool is_outdated_ = false;               ///< Whether it still says that it has version 1.
  std::vector<std::list<Extent>> chunks_;  ///< For each point.
  std::chrono::steady_clock::time_point synced_ = std::chrono::steady_clock::now();
};

}  // namespace snipe
