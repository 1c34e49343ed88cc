#include <fcntl.h>
#include <unistd.h>

#include <CLI/CLI.hpp>
#include <csignal>

#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "io/byte_stream.hpp"
#include "io/output.hpp"
#include "snipe/info.hpp"
#include "tables/series/series.hpp"

namespace snipe::cli {

namespace {

enum ExitStatus { success, failure, wrong_usage };

/// Adds options to one command.
class Command {
 public:
  Command(CLI::App& parent, Request& request, const char* name, const char* purpose,
          const char* examples)
      : app(*parent.add_subcommand(name, purpose)), request_(request) {
    app.footer(std::string("Examples:\n") + examples);
    app.add_flag_callback(
        "-q,--quiet", [] { set_voice(Voice::warnings); }, "Leave out notes and progress");
  }

  void file(const char* flags, std::string& path, const char* help) {
    app.add_option(flags, path, help)->type_name("FILE");
  }

  template <class Count>
  CLI::Option* count(const char* flag, Count& value, Index least, const char* help,
                     Index most = INT64_MAX) {
    const auto parse = [&value, flag, least, most](const std::string& text) {
      value = parse_count(flag, text);
      if (value < least)
        throw std::invalid_argument(flag + (" must be at least " + std::to_string(least)));
      if (value > most)
        throw std::invalid_argument(flag + (" must be at most " + std::to_string(most)));
    };
    return app.add_option_function<std::string>(flag, parse, help)->type_name("N");
  }

  void json() { app.add_flag("--json", request_.json, "Print the result as JSON"); }

  /// Adds the settings that pass the test. With `lists`, each takes comma-separated values.
  template <class Test>
  void settings(bool lists, Test test) {
    for (const Setting& setting : all_settings()) {
      if (!test(setting)) continue;
      const std::string name(setting.name);
      const std::string flag = flag_of(name);
      const std::string help(setting.help);
      const bool listed = lists && shapes_experiment(setting);
      const auto take = [&request = request_, name, listed](const std::string& text) {
        request.settings.push_back(
            {name, listed ? CLI::detail::split(text, ',') : std::vector{text}});
      };
      CLI::Option* option =
          std::holds_alternative<bool>(setting.value({}))
              ? app.add_flag_function(
                    flag + ",!--no-" += name,
                    [take](std::int64_t on) { take(on > 0 ? "true" : "false"); }, help)
              : app.add_option_function<std::string>(flag, take, help)
                    ->type_name(listed ? "LIST" : "VALUE");
      option->group(setting.topic == Topic::method ? "Method"
                    : setting.topic == Topic::data ? "Data"
                                                   : "Execution");
    }
  }

  void require(std::initializer_list<const char*> flags) {
    for (const char* flag : flags) app.get_option(flag)->required();
  }

  void table() {
    io::ReadOptions& reading = request_.reading;
    app.add_option("file", request_.input,
                   "Delimited text, ARFF, NetCDF, HDF5, .npy, .npz, .mat or Matrix Market; - for "
                   "standard input")
        ->required();
    const auto add = [&](const char* flag, auto& value, const char* help) {
      return app.add_option(flag, value, help)->group("Input")->allow_extra_args(false);
    };
    add("--missing", reading.missing,
        "Also marks a missing cell: --missing=-999, or in one column --missing wave=99; "
        "repeatable");
    app.add_flag("--transpose", reading.transpose, "Samples are columns")->group("Input");
    add("--variable", reading.variable,
        "The array of a NetCDF, HDF5, .npz or .mat file, such as sst or run.X; or several, with "
        "commas");
    add("--sample-axis", reading.sample_axis,
        "The axis of an array that gives the samples, by name or by number from 1")
        ->excludes("--transpose");
    app.add_flag("!--no-audit", reading.audits,
                 "Do not look for markers, rows of sums or clocks among the values")
        ->group("Input");
    add("--delimiter", reading.delimiter,
        "comma, semicolon, tab, pipe, space, spaces, or a character");
    add("--decimal", reading.decimal, "point or comma");
    add("--encoding", reading.encoding, "Such as UTF-16LE or WINDOWS-1251");
    app.add_flag_function(
           "--header,!--no-header", [&reading](std::int64_t on) { reading.header = on > 0; },
           "Whether the first row names the columns")
        ->group("Input");
    add("--skip-lines", reading.skip_lines, "Lines to ignore at the top")
        ->check(CLI::Range(0, 1 << 30));
    add("--labels", reading.labels, "Columns to carry along as text, by name or by number from 1")
        ->delimiter(',');
    add("--values", reading.values, "Columns that hold numbers, whatever they look like")
        ->delimiter(',');
    add("--long", reading.long_columns,
        "The columns of a long table; + joins several, as in date+hour")
        ->delimiter(',')
        ->type_name("TIME,SENSOR,VALUE");
    app.add_flag("--no-long", reading.never_long, "Do not take the table for a long one")
        ->group("Input")
        ->excludes("--long");
  }

  void learning() {
    table();
    settings(false,
             [](const Setting& s) { return s.topic != Topic::data && s.name != "features"; });
    app.get_option("--rank")->description("Dimension of the subspace, or auto [auto]");
    file("--save", request_.save, "Write the model, which holds no row of the table");
    file("--checkpoint", request_.checkpoint,
         "Keep all that is needed to resume, rows too, here; fit resumes from it [--save]");
    count("--checkpoint-every", request_.checkpoint_every, 1,
          "Write a checkpoint after every N samples, and not only on a signal");
    count("--passes", request_.passes, 1, "Times to learn from the file [1]");
    app.add_flag_function(
        "--validate,!--no-validate",
        [&request = request_](std::int64_t on) { request.validate = on > 0; },
        "Measure the error on cells that are hidden from a second fit");
  }

  CLI::App& app;

 private:
  Request& request_;
};

void add_table_commands(CLI::App& app, Request& request) {
  Command fit(app, request, "fit", "Learn the principal components of a table with holes",
              "  snipe fit table.csv --rank 5 --components components.csv\n"
              "  snipe fit january.csv --save model.snipe\n"
              "  snipe fit february.csv --resume model.snipe --save model.snipe");
  fit.learning();
  fit.file("--resume", request.model, "Go on from this model, with its settings");
  fit.count("--skip-samples", request.skip_samples, 0,
            "Leave out the first N, which the model has seen");
  fit.file("--components", request.components, "Write the components, one to a row");
  fit.json();

  Command impute(app, request, "impute", "Write a table back with its holes filled",
                 "  snipe impute table.csv -o filled.csv\n"
                 "  snipe impute table.csv --rank 5 --missing=-999 --bounds 0:100 -o filled.csv\n"
                 "  snipe impute ocean.nc --variable sst -o filled.nc\n"
                 "  tail -n +1 -f sensors.csv | snipe impute - --time --delay 3\n"
                 "  tail -n +1 -f sensors.csv | snipe impute - --model model.snipe");
  impute.learning();
  impute.file("--model", request.model, "Fill from this model, and learn nothing");
  impute.file("-o,--output", request.output, "Write here [standard output]");
  impute.file("--deviations", request.deviations, "Write the standard deviation of each fill");
  impute.app
      .add_option(
          "--bounds", request.bounds,
          "Limits of the fills: auto, none, LOW:HIGH, or COLUMN=LOW:HIGH; repeatable [auto]")
      ->type_name("RULE")
      ->allow_extra_args(false);
  impute.app
      .add_flag_function(
          "--time,!--no-time", [&request](std::int64_t on) { request.time = on > 0; },
          "Whether the rows are a time series [validation decides; on a pipe, no]")
      ->group("Time");
  impute
      .count("--season", request.season, 0, "Rows in a season, or 0 for none [found]",
             tables::longest_season)
      ->group("Time");
  impute.count("--max-gap", request.max_gap, 0, "Leave gaps of more rows than this empty")
      ->group("Time");
  impute
      .count("--delay", request.delay, 0,
             "Fill each row as the stream comes, from its past and N later rows [0 on a pipe]",
             INT64_MAX / 2)
      ->group("Time");
  for (const char* flag : {"--save", "--checkpoint", "--passes", "--validate", "--season"})
    impute.app.get_option(flag)->excludes("--model");

  Command transform(app, request, "transform",
                    "Give each sample its scores, residual and anomaly score",
                    "  snipe transform table.csv --model model.snipe -o scores.csv");
  transform.table();
  transform.settings(false, [](const Setting& s) { return s.topic == Topic::execution; });
  transform.file("--model", request.model, "From snipe fit --save");
  transform.file("-o,--output", request.output, "Write here [standard output]");
  transform.require({"--model"});

  Command merge(app, request, "merge", "Join the models of shards that hold different rows",
                "  snipe merge north.snipe south.snipe -o all.snipe");
  merge.app.add_option("models", request.shards, "Sketches with the same options and columns")
      ->expected(2, -1)
      ->required();
  merge.file("-o,--output", request.save, "Write the model here");
  merge.require({"--output"});
}

void add_experiment_commands(CLI::App& app, Request& request) {
  Command generate(
      app, request, "generate", "Make up a table with holes, from a known subspace",
      "  snipe generate --features 30 --rank 3 --samples 2000 --observed 0.5 -o table.csv");
  generate.settings(false, [](const Setting& s) {
    return s.topic == Topic::data || s.name == "features" || s.name == "rank" || s.name == "seed";
  });
  generate.count("--trial", request.trial, 0, "Make the data of this trial of a sweep [0]");
  generate.file("-o,--output", request.output, "Write here [standard output]");
  generate.file("--truth", request.truth, "Write the true basis, one component to a row");
  generate.require({"--features", "--rank", "--samples"});

  Command sweep(app, request, "sweep",
                "Run Monte-Carlo trials on every combination of the settings",
                "  snipe sweep --features 100 --rank 5 --observed 0.15,0.3,0.6 --samples 2500\n"
                "  snipe sweep --method snipe,grouse --features 100 --rank 5 --observed 0.3 \\\n"
                "              --samples 5000 --reach 1e-3,1e-7 --curves curves.csv");
  sweep.settings(true, [](const Setting& s) { return s.name != "history"; });
  sweep.count("--trials", request.trials, 1, "For each combination [100]");
  sweep.app
      .add_option("--reach", request.reach,
                  "Count the samples until the error is below each of these")
      ->delimiter(',')
      ->type_name("LIST");
  sweep.file("-o,--output", request.output, "Write the results: .csv, .tsv or .json");
  sweep.file("--curves", request.curves, "Write the error against the samples seen");
  sweep.count("--curve-points", request.curve_points, 1, "Points on each curve [100]");
  sweep.file("--each-trial", request.each_trial, "Write the result of each trial");
  sweep.file("--checkpoint", request.checkpoint, "Keep finished trials here, and resume from it");
  sweep.json();
  sweep.require({"--features", "--rank", "--samples"});

  Command info(app, request, "info", "Describe this build and its back ends, or a model",
               "  snipe info\n  snipe info model.snipe --json");
  info.app.add_option("model", request.model, "A model file");
  info.json();
}

int parse_and_run(int count, char** arguments, const Team& team) {
  Request request;
  request.team = team;
  CLI::App app("Streaming PCA from incomplete data.", "snipe");
  app.set_version_flag("--version", "snipe " + version());
  app.footer(
      "Examples:\n  snipe impute table.csv -o filled.csv\n"
      "  snipe sweep --features 100 --rank 5 --observed 0.15,0.3,0.6 --samples 2500\n\n"
      "`snipe COMMAND --help` lists a command's options.");
  app.require_subcommand(0, 1);
  add_table_commands(app, request);
  add_experiment_commands(app, request);
  try {
    app.parse(count, arguments);
  } catch (const CLI::Success& asked) {
    return team.rank == 0 ? app.exit(asked) : success;
  } catch (const CLI::ParseError& error) {
    throw std::invalid_argument(error.what() + std::string("; see --help"));
  }
  if (app.get_subcommands().empty()) {
    throw std::invalid_argument(
        "give a command: fit, impute, transform, merge, generate, sweep or info; see --help");
  }
  const std::map<std::string, void (*)(const Request&)> commands{
      {"fit", fit},     {"impute", impute},     {"transform", transform},
      {"merge", merge}, {"generate", generate}, {"sweep", sweep},
      {"info", info}};
  const std::string name = app.get_subcommands()[0]->get_name();
  if (name != "sweep" && team.size > 1)
    throw std::invalid_argument("only sweep runs on several processes");
  if (name != "sweep") catch_stop_signals();
  if (request.checkpoint_every > 0 && request.save.empty() && request.checkpoint.empty())
    throw std::invalid_argument("--checkpoint-every needs --checkpoint or --save");
  request.needs_times = name == "impute" && request.time != false;
  commands.at(name)(request);
  return success;
}

}  // namespace

int run(int count, char** arguments, const Team& team) {
  if (team.rank != 0) set_voice(Voice::silent);
  std::signal(SIGXFSZ, SIG_IGN);  // so that it is reported like a full disk
  // A file must not get the number of a standard stream that is closed. Using that one still fails.
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
    if (fcntl(stream, F_GETFD) < 0) open("/dev/null", stream == STDIN_FILENO ? O_WRONLY : O_RDONLY);
  }
  try {
    return parse_and_run(count, arguments, team);
  } catch (const io::Interrupted&) {
    for (const std::string& name : io::partial_outputs)
      warn("stopped; the rows so far are in " + name);
  } catch (const std::invalid_argument& error) {
    complain(error.what());
    return wrong_usage;
  } catch (const std::bad_alloc&) {
    complain("out of memory");
  } catch (const std::exception& error) {
    if (io::stop_signal != SIGPIPE) complain(error.what());
  }
  if (io::stop_signal != 0) {
    std::signal(io::stop_signal, SIG_DFL);
    std::raise(io::stop_signal);
  }
  return failure;
}

}  // namespace snipe::cli
