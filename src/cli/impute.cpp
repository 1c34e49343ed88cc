#include <fmt/core.h>

#include "cli/console.hpp"
#include "cli/learner.hpp"
#include "io/table_writer.hpp"
#include "io/text/rewriter.hpp"
#include "tables/live_filler.hpp"

namespace snipe::cli {

namespace {

constexpr io::Keep everything{true, true};

/// Rows as they were read, and the same being filled.
struct Work {
  Work(const io::Rows& read, bool with_deviations)
      : rows(read),
        filled(read.values),
        doubts(with_deviations ? filled.size() : 0, std::nan("")) {}

  [[nodiscard]] MatrixView<double> samples() { return rows.view(filled.data()); }
  [[nodiscard]] MatrixView<double> deviations() {
    return doubts.empty() ? MatrixView<double>() : rows.view(doubts.data());
  }

  io::Rows rows;
  std::vector<double> filled;
  std::vector<double> doubts;
};

/// Writes filled rows, and their deviations.
class Output {
 public:
  Output(const Request& request, const Input& input)
      : is_live_(!input.can_rewind()),
        table_(io::open_rewriter(request.output.empty() ? "-" : request.output, request.input,
                                 input.schema(), request.reading.transpose)) {
    if (request.deviations.empty()) return;
    const io::Schema& schema = input.schema();
    deviations_ = io::open_writer(request.deviations, {schema.label_names, schema.feature_names,
                                                       schema.features, request.reading.transpose});
  }

  [[nodiscard]] Work start(const io::Rows& rows) const { return {rows, deviations_ != nullptr}; }

  void write(const Work& work) {
    for (std::size_t k = 0; k < work.filled.size(); ++k) {
      filled_ += std::isnan(work.rows.values[k]) && !std::isnan(work.filled[k]) ? 1 : 0;
    }
    table_->write(work.rows, work.filled);
    if (is_live_) table_->flush();
    if (deviations_) deviations_->write(work.rows.view(work.doubts.data()), work.rows.labels);
  }

  void commit() {
    if (deviations_) deviations_->commit();
    table_->commit();
    note(fmt::format("filled {} cells", filled_));
  }

 private:
  bool is_live_;
  std::unique_ptr<io::Rewriter> table_;
  std::unique_ptr<io::TableWriter> deviations_;
  Index filled_ = 0;
};

tables::Findings fill_while_learning(Input& input, Learner& learner, Output& output) {
  tables::LiveFiller live(learner.model(),
                          [&](MatrixView<const double> rows) { learner.learn(rows); });
  std::deque<Work> waiting;
  const auto write_waiting = [&] {
    for (; !waiting.empty(); waiting.pop_front()) output.write(waiting.front());
  };
  learner.saving([&] {
    input.pass("filling", everything, [&](io::Rows& rows) {
      Work& work = waiting.emplace_back(output.start(rows));
      if (live.take(work.samples(), work.deviations())) write_waiting();
    });
    learner.blaming([&] { live.finish(); });
  });
  write_waiting();
  return live.findings();
}

tables::Findings fill_after_learning(Learner& learner, Output& output) {
  tables::Model& model = learner.model();
  Matching& matching = learner.matching();
  tables::Findings findings(model.profile().features());
  tables::Imputer imputer;
  learner.blaming([&] { imputer = model.imputer(tables::Freshness::exact); });
  learner.apply("filling", everything, [&](io::Rows& rows) {
    Work work = output.start(rows);
    const MatrixView<double> samples = matching.to_model(work.samples());
    Matrix deviations(work.deviations().rows, samples.cols);
    imputer.impute(samples, deviations, findings, model.workers());
    matching.to_table(samples, work.samples());
    matching.to_table(deviations, work.deviations());
    output.write(work);
  });
  return findings;
}

}  // namespace

void impute(const Request& request) {
  check_outputs(request, {request.save, request.deviations});
  Request in_place = request;  // the filled table may replace the one with holes
  in_place.input.clear();
  check_outputs(in_place, {request.save, request.deviations, request.output});
  Input input(request);
  Learner learner(request, input, tables::Goal::fill);
  tables::Model& model = learner.model();
  Output output(request, input);
  const bool learns = request.model.empty();
  // A model that forgets describes the end of the table, and would fill its start badly.
  const bool tracks = learns && (!input.can_rewind() || model.plan().settings.options.forget < 1);
  if (tracks && request.passes > 1)
    throw std::invalid_argument("--passes does not go with --forget");
  learner.look_ahead();
  if (learns && !tracks && (model.tracker_fills() || !request.save.empty())) learner.learn_all();
  const tables::Findings findings =
      tracks ? fill_while_learning(input, learner, output) : fill_after_learning(learner, output);
  output.commit();
  if (learns) learner.report(request.validate.value_or(true));
  warn(tables::advise_on_unseen(model));
  warn(tables::advise_on_findings(findings, model.plan().feature_names));
}

}  // namespace snipe::cli
