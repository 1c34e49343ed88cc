#include "cli/console.hpp"
#include "cli/impute_series.hpp"
#include "cli/time_report.hpp"
#include "tables/live_filler.hpp"

namespace snipe::cli {

namespace {

tables::Findings fill_while_learning(Input& input, Learner& learner, FilledTable& output) {
  tables::LiveFiller live(learner.model(),
                          [&](MatrixView<const double> rows) { learner.learn(rows); });
  std::deque<Work> waiting;
  const auto write_waiting = [&] {
    for (; !waiting.empty(); waiting.pop_front()) output.write(waiting.front());
  };
  learner.saving([&] {
    input.pass("filling", FilledTable::everything, [&](io::Rows& rows) {
      Work& work = waiting.emplace_back(output.start(rows));
      if (live.take(work.samples(), work.deviations())) write_waiting();
    });
    learner.blaming([&] { live.finish(); });
  });
  write_waiting();
  return live.findings();
}

tables::Findings fill_after_learning(Learner& learner, FilledTable& output) {
  tables::Model& model = learner.model();
  Matching& matching = learner.matching();
  tables::Findings findings(model.profile().features());
  tables::Imputer imputer;
  learner.blaming([&] { imputer = model.imputer(tables::Freshness::exact); });
  learner.apply("filling", FilledTable::everything, [&](io::Rows& rows) {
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

/// With --time set if another option implies it. Throws if the options contradict each other.
Request with_time_settled(Request request, const Input& input, const tables::Model& model) {
  const bool learns = request.model.empty();
  const bool tracks = request.has("method") || model.plan().settings.options.forget < 1;
  const bool asks = request.time.value_or(false) || request.season || request.delay;
  const auto refuse_if = [](bool is_wrong, const std::string& why) {
    if (is_wrong) throw std::invalid_argument(why);
  };
  refuse_if(asks && request.time == false, "--season and --delay do not go with --no-time");
  refuse_if(asks && learns && tracks,
            "--time, --season and --delay do not go with --method or --forget, whose trackers fill "
            "each row by itself");
  refuse_if(asks && !learns && !model.time_filler(),
            request.model + " has no model of time; make one with snipe impute --time --save");
  if (request.delay || (request.season && (!input.can_rewind() || model.tracker_fills())))
    request.time = true;
  refuse_if(request.max_gap && learns && request.time != true &&
                (!input.can_rewind() || model.plan().settings.options.forget < 1),
            "--max-gap needs a file and no --forget, or else --time");
  return request;
}

void impute_live_series(const Request& request, Input& input, Learner& learner,
                        FilledTable& output) {
  tables::TimeVerdict verdict;
  const tables::Findings findings =
      fill_series_while_learning(request, input, learner, output, verdict);
  output.commit();
  report_time(verdict, learner.model().plan());
  warn(tables::advise_on_findings(findings, learner.model().plan().feature_names));
}

void impute_table(const Request& request, Input& input, Learner& learner, FilledTable& output) {
  tables::Model& model = learner.model();
  const bool learns = request.model.empty();
  // A model that forgets describes the end of the table, and would fill its start badly.
  const bool tracks = learns && (!input.can_rewind() || model.plan().settings.options.forget < 1);
  if (tracks && request.passes > 1)
    throw std::invalid_argument("--passes does not go with --forget");
  learner.look_ahead();
  std::optional<tables::TimeVerdict> time;
  if (learns && !tracks) {
    if (request.time.value_or(!model.tracker_fills())) time = learn_time(request, input, learner);
    if ((model.tracker_fills() && !time) || !request.save.empty()) learner.learn_all();
  }
  if (request.time == false) model.set_time_filler(nullptr);

  const tables::Findings findings = tracks ? fill_while_learning(input, learner, output)
                                    : model.time_filler() || request.max_gap
                                        ? fill_series(request, input, learner, output)
                                        : fill_after_learning(learner, output);
  output.commit();
  if (learns) learner.report(request.validate.value_or(true), time);
  warn(tables::advise_on_unseen(model));
  warn(tables::advise_on_findings(findings, model.plan().feature_names));
}

}  // namespace

void impute(const Request& request) {
  check_outputs(request, {request.save, request.deviations}, true);
  Request in_place = request;  // the filled table may replace the one with holes
  in_place.input.clear();
  check_outputs(in_place, {request.save, request.deviations, request.output}, true);
  Learner learner(request, tables::Goal::fill);
  Input& input = learner.input();
  const Request settled = with_time_settled(request, input, learner.model());
  FilledTable output(request, input);
  const bool is_live = settled.delay || !input.can_rewind();
  (is_live && settled.time == true && settled.model.empty() ? impute_live_series : impute_table)(
      settled, input, learner, output);
}

}  // namespace snipe::cli
