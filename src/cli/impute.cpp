#include <fmt/core.h>

#include "cli/console.hpp"
#include "cli/learner.hpp"
#include "io/rewriter.hpp"
#include "io/table_writer.hpp"

namespace snipe::cli {

namespace {

constexpr io::Keep everything{true, true};

/// Fills rows, and writes them and their deviations.
class Filler {
 public:
  Filler(const Request& request, const Input& input, Matching& matching)
      : matching_(matching),
        is_live_(!input.can_rewind()),
        table_(io::open_rewriter(request.output.empty() ? "-" : request.output, request.input,
                                 input.schema(), request.reading.transpose)) {
    if (request.deviations.empty()) return;
    const io::Schema& schema = input.schema();
    deviations_ = io::open_writer(request.deviations, {schema.label_names, schema.feature_names,
                                                       schema.features, request.reading.transpose});
  }

  /// Rows as they were read, and the same being filled.
  struct Work {
    explicit Work(const io::Rows& read) : rows(read), filled(read.values) {}
    io::Rows rows;
    std::vector<double> filled;
    std::vector<double> deviations;
    Index done = 0;
  };

  /// Fills the rows up to `end` that are not filled yet.
  void fill(Work& work, Index end, const Estimate& estimate) {
    const Index count = end - work.done;
    const MatrixView<double> part = work.rows.view(work.filled.data()).slice(work.done, count);
    const MatrixView<double> samples = matching_.to_model(part);
    Matrix deviations(deviations_ ? count : 0, samples.cols);
    estimate.impute(samples, deviations);
    matching_.to_table(samples, part);
    if (deviations_) {
      work.deviations.resize(work.filled.size(), std::nan(""));
      matching_.to_table(deviations,
                         work.rows.view(work.deviations.data()).slice(work.done, count));
    }
    work.done = end;
  }

  void write(const Work& work) {
    for (std::size_t k = 0; k < work.filled.size(); ++k) {
      filled_ += std::isnan(work.rows.values[k]) && !std::isnan(work.filled[k]) ? 1 : 0;
    }
    table_->write(work.rows, work.filled);
    if (is_live_) table_->flush();
    if (deviations_) deviations_->write(work.rows.view(work.deviations.data()), work.rows.labels);
  }

  void commit() {
    if (deviations_) deviations_->commit();
    table_->commit();
    note(fmt::format("filled {} cells", filled_));
  }

 private:
  Matching& matching_;
  bool is_live_;
  std::unique_ptr<io::Rewriter> table_;
  std::unique_ptr<io::TableWriter> deviations_;
  Index filled_ = 0;
};

/// Each row is filled from the latest estimate. Only the rows before the first one wait.
Estimate fill_while_learning(Input& input, Learner& learner, Filler& filler) {
  std::optional<Estimate> estimate;
  std::deque<Filler::Work> waiting;
  const auto write_waiting = [&] {
    for (; estimate && !waiting.empty(); waiting.pop_front()) {
      filler.fill(waiting.front(), waiting.front().rows.count, *estimate);
      filler.write(waiting.front());
    }
  };
  Index updates = 0;
  learner.saving([&] {
    input.pass("filling", everything, [&](io::Rows& rows) {
      waiting.emplace_back(rows);
      for (Index j = 0; j < rows.count; ++j) {
        learner.learn(rows.samples().slice(j, 1));
        if (learner.model().counts(0).updated == updates) continue;
        updates = learner.model().counts(0).updated;
        if (estimate) filler.fill(waiting.back(), j, *estimate);
        estimate = learner.model().estimate(0);
        for (Filler::Work& work : waiting) {
          filler.fill(work, &work == &waiting.back() ? j + 1 : work.rows.count, *estimate);
        }
      }
      write_waiting();
    });
  });
  estimate = learner.estimate();
  write_waiting();
  return *estimate;
}

Estimate fill_after_learning(Input& input, Learner& learner, Filler& filler, bool learns) {
  if (learns) learner.learn_all();
  Estimate estimate = learner.estimate();
  input.pass("filling", everything, [&](io::Rows& rows) {
    Filler::Work work(rows);
    filler.fill(work, rows.count, estimate);
    filler.write(work);
  });
  return estimate;
}

}  // namespace

void impute(const Request& request) {
  check_outputs(request, {request.save, request.deviations});
  Request in_place = request;  // the filled table may replace the one with holes
  in_place.input.clear();
  check_outputs(in_place, {request.save, request.deviations, request.output});
  Input input(request);
  Learner learner(request, input);
  Filler filler(request, input, learner.matching());
  const bool learns = request.model.empty();
  // A model that forgets describes the end of the table, and would fill its start badly.
  const bool tracks = learns && (!input.can_rewind() || learner.model().options().forget < 1);
  if (tracks && request.passes > 1)
    throw std::invalid_argument("--passes does not go with --forget");
  const Estimate estimate = tracks ? fill_while_learning(input, learner, filler)
                                   : fill_after_learning(input, learner, filler, learns);
  filler.commit();
  if (request.validate.value_or(true)) learner.validate();
  learner.warn_about(estimate);
}

}  // namespace snipe::cli
