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
  /// Opens or creates the file. Throws if it belongs to other settings or another source; the
  /// numbers of trials may differ. A chunk that a kill tore is cut off, with all after it.
  Journal(const std::string& path, const std::vector<Experiment>& grid, Backend backend);

  /// The point's next chunk of those that the file had when it was opened; empty once there is
  /// none.
  std::vector<double> replay(std::size_t point);
  void append(std::size_t point, std::span<const double> records);

 private:
  struct Extent {
    Index start;
    Index trials;
    Index record_size;  ///< In values.
  };

  [[noreturn]] void refuse(const std::string& why) const;
  [[nodiscard]] Index read_version() const;
  [[nodiscard]] std::vector<Index> check_settings(const std::string& kept,
                                                  const std::string& wanted) const;
  void list_chunks(const std::vector<Index>& untagged_trials);
  void check_source(std::size_t point) const;
  [[nodiscard]] std::vector<double> read_records(std::size_t point, const Extent& extent) const;
  std::optional<std::string> read_chunk();
  void write_chunk(std::string_view payload);
  void cut_off(Index size) const;

  File file_;
  const std::vector<Experiment>& grid_;
  Index position_ = 0;
  bool is_outdated_ = false;               ///< Whether it still says that it has an older version.
  std::vector<std::list<Extent>> chunks_;  ///< For each point.
  std::chrono::steady_clock::time_point synced_ = std::chrono::steady_clock::now();
};

}  // namespace snipe
