// A table as a front end has it: where its rows come from, and where they go when they are filled.
#pragma once

#include "tables/model.hpp"

namespace snipe::tables {

struct Part {
  MatrixView<const double> rows;
  MatrixView<const double> tags = {};  ///< See timeline.hpp. There are none without a time.
};

class Feed {
 public:
  struct Need {
    bool times = false;
    bool output = false;    ///< Each row of the pass will be written.
    bool teaching = false;  ///< Each will be given to `teach`.
  };

  virtual ~Feed() = default;

  [[nodiscard]] virtual bool can_rewind() const { return true; }
  /// Visits the rows from the top, until `visit` returns false.
  virtual void pass(Need need, const std::function<bool(const Part&)>& visit) = 0;
  /// The next rows, filled. The deviations are empty unless they were asked for.
  virtual void write(MatrixView<const double> rows, MatrixView<const double> deviations) = 0;
  /// A front end may count the rows, and save between them.
  virtual void teach(Model& model, MatrixView<const double> rows, bool again) {
    model.learn(rows, again);
  }
};

}  // namespace snipe::tables
