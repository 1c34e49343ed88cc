#include "cli/report.hpp"

namespace snipe::cli {

namespace {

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
  refuse_if(learns && request.passes > 1 && model.plan().settings.options.forget < 1,
            "--passes does not go with --forget");
  return request;
}

}  // namespace

void impute(const Request& request) {
  const std::string output = request.output.empty() ? "-" : request.output;
  check_outputs(request, {request.save, request.checkpoint, request.deviations, output}, output);
  Learner learner(request, tables::Goal::fill);
  if (!learner.is_new()) learner.model().markers().freeze();
  const Request settled = with_time_settled(request, learner.input(), learner.model());
  learner.output.emplace(request, learner.input());
  tables::Workflow workflow(
      learner.model(), learner,
      {settled.time, request.season, request.delay, request.max_gap, !request.deviations.empty(),
       !request.save.empty() || !request.checkpoint.empty()});
  learner.run([&] {
    learner.is_new() ? workflow.learn_and_fill() : workflow.fill();
    learner.output->commit();
  });
  report(learner, workflow, settled, request.validate.value_or(true));
}

}  // namespace snipe::cli
