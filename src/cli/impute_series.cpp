#include "cli/impute_series.hpp"

#include <fmt/core.h>

#include "cli/console.hpp"
#include "cli/time_column.hpp"
#include "tables/series/live_series.hpp"

namespace snipe::cli {

namespace {

tables::TimeOptions time_options(const Request& request) {
  return {.insists = request.time.value_or(false),
          .season = request.season,
          .calibrates = !request.deviations.empty() || !request.save.empty()};
}

void note_cuts(const TimeColumn& time) {
  if (time.name().empty()) return;
  note(fmt::format("time is in {}{}", time.name(),
                   time.cuts() == 0
                       ? ""
                       : fmt::format(", whose jumps and steps back cut the series into {} parts",
                                     time.cuts() + 1)));
}

/// Pairs the rows that a stream has filled with those that were read, and writes them.
class Queue {
 public:
  Queue(const Request& request, const Input& input, Learner& learner, FilledTable& output,
        tables::SeriesImputer imputer)
      : time(input.schema()),
        stream(std::move(imputer),
               {request.delay || input.can_rewind() ? request.delay : 0, request.max_gap,
                !request.deviations.empty()},
               learner.model().workers(),
               [this](MatrixView<const double> rows, MatrixView<const double> deviations) {
                 filled_.insert(filled_.end(), rows.data, rows.data + rows.rows * rows.cols);
                 deviations_.insert(deviations_.end(), deviations.data,
                                    deviations.data + deviations.rows * deviations.cols);
               }),
        matching_(learner.matching()),
        output_(output),
        features_(learner.model().profile().features()) {}

  /// The stream must have taken these rows.
  void add(const io::Rows& rows) {
    waiting_.push_back(rows);
    write_filled();
  }

  tables::Findings finish() {
    stream.finish();
    write_filled();
    return stream.findings();
  }

  TimeColumn time;
  tables::SeriesStream stream;

 private:
  void write_filled() {
    Index done = 0;
    while (!waiting_.empty()) {
      io::Rows& next = waiting_.front();
      const Index count = std::min(std::ssize(filled_) / features_ - done, next.count);
      const bool is_whole = count == next.count;
      if (!is_whole && (count == 0 || next.by_columns)) break;
      Work work = output_.start(is_whole ? next : next.take_front(count));
      if (is_whole) waiting_.pop_front();
      matching_.to_table({filled_.data() + done * features_, count, features_}, work.samples());
      if (!deviations_.empty())
        matching_.to_table({deviations_.data() + done * features_, count, features_},
                           work.deviations());
      output_.write(work);
      done += count;
    }
    filled_.erase(filled_.begin(), filled_.begin() + done * features_);
    deviations_.erase(deviations_.begin(),
                      deviations_.end() - std::min(std::ssize(deviations_), std::ssize(filled_)));
  }

  Matching& matching_;
  FilledTable& output_;
  Index features_;
  std::deque<io::Rows> waiting_;
  std::vector<double> filled_;
  std::vector<double> deviations_;
};

}  // namespace

tables::TimeVerdict learn_time(const Request& request, Input& input, Learner& learner) {
  TimeColumn time(input.schema());
  tables::StretchSample sample(input.schema().features, request.season.value_or(0));
  input.pass("reading", {.labels = true},
             [&](io::Rows& rows) { sample.add(rows.samples(), time.steps(rows)); });
  note_cuts(time);
  tables::TimeOptions options = time_options(request);
  options.has_clock = !time.name().empty();
  tables::TimeVerdict verdict;
  learner.blaming([&] { verdict = learner.model().learn_time(sample, options); });
  return verdict;
}

tables::Findings fill_series(const Request& request, Input& input, Learner& learner,
                             FilledTable& output) {
  tables::SeriesImputer imputer;
  learner.blaming([&] { imputer = learner.model().series_imputer(); });
  Queue queue(request, input, learner, output, std::move(imputer));
  learner.apply("filling", FilledTable::everything, [&](io::Rows& rows) {
    queue.stream.take(learner.matching().to_model(rows.samples()), queue.time.steps(rows));
    queue.add(rows);
  });
  if (!request.model.empty()) note_cuts(queue.time);
  return queue.finish();
}

tables::Findings fill_series_while_learning(const Request& request, Input& input, Learner& learner,
                                            FilledTable& output, tables::TimeVerdict& verdict) {
  tables::Model& model = learner.model();
  tables::LiveSeries live(model.plan(), time_options(request), model.workers());
  Queue queue(request, input, learner, output, live.imputer());
  tables::RowSample sample(input.schema().features);
  const bool saves = !request.save.empty();
  const auto fill = [&] {
    input.pass("filling", FilledTable::everything, [&](io::Rows& rows) {
      const std::vector<tables::Step> steps = queue.time.steps(rows);
      for (Index j = 0; j < rows.count; ++j) {
        const MatrixView<const double> row = rows.samples().slice(j, 1);
        learner.blaming([&] { live.learn(row, steps[j]); });
        model.set_time_filler(live.choice().filler);
        if (saves) learner.learn(row);
        queue.stream.use(live.imputer());
        queue.stream.take(row, {&steps[j], 1});
      }
      sample.add(rows.samples());
      queue.add(rows);
    });
    if (live.profile().is_empty())
      throw std::runtime_error(input.name() + ": every cell is missing");
    queue.finish();
    if (saves) live.fit();
    model.set_time_filler(live.choice().filler);
  };
  saves ? learner.saving(fill) : fill();
  note_cuts(queue.time);
  warn(tables::advise_on_markers(sample, model.plan().feature_names));
  warn(tables::advise_on_unseen(live.profile(), model.plan().feature_names));
  verdict = live.choice().verdict;
  return queue.stream.findings();
}

}  // namespace snipe::cli
