// What becomes of a failure of the runtime, a library or a kernel.

#include <sys/wait.h>
#include <unistd.h>

#include "cuda/fixture.hpp"

namespace snipe::test {

namespace {

/// Makes each call of `work` fail in turn, and returns their number.
template <class Work>
long fail_each(long emulator::Machine::*failing, long emulator::Machine::*counter, Work work) {
  machine = {};
  work();  // so that the known-answer check has run
  for (long call = 0;; ++call) {
    machine = {.contexts = {0}};
    machine.*failing = call;
    const std::string message = message_of<std::exception>(work);
    EXPECT_EQ(machine.open_objects, 0) << message;
    EXPECT_EQ(machine.current_device, 0) << message;
    if (machine.*counter <= call) return call;
    EXPECT_TRUE(message.find("failed") != std::string::npos ||
                message.find("refused") != std::string::npos)
        << "call " << call << " failed unnoticed: " << message;
  }
}

}  // namespace

TEST_F(Emulated, EachFailingCallOfABatchIsReportedAndLeaksNothing) {
  for (const Index block : {6, 33}) {
    for (const Backend backend : both_backends) {
      const auto work = [&] {
        Ensemble batch = make(backend, 4, {.features = 20, .rank = 3, .block = block},
                              {.device = 1, .chunk = 3});
        batch.warm_start(1, gaussian(20, 3, 0));
        feed(batch, streams, 0, block + 2);
        batch.flush();
        (void)batch.to_bytes();
      };
      EXPECT_GT(fail_each(&emulator::Machine::failing_call, &emulator::Machine::calls, work), 40);
      EXPECT_EQ(fail_each(&emulator::Machine::failing_info, &emulator::Machine::infos, work),
                backend == Backend::cuda ? 4 : 0);
    }
  }
}

TEST_F(Emulated, EachFailingCallOfASweepIsReportedAndLeaksNothing) {
  for (const Backend backend : both_backends) {
    const auto work = [&] {
      sweep({{.options = small, .samples = 12, .trials = 3, .reach = {0.1}}},
            {{.backend = backend, .chunk = 2}});
    };
    EXPECT_GT(fail_each(&emulator::Machine::failing_call, &emulator::Machine::calls, work), 15);
  }
}

TEST_F(Emulated, AFailedUpdateLeavesTheBatchAsItWas) {
  Ensemble batch = make(Backend::cuda, 4, small, {.chunk = 3});
  feed(batch, streams, 0, 8);
  const std::string before = batch.to_bytes();
  for (long call = 0;; ++call) {
    machine.failing_call = machine.calls + call;
    if (message_of<std::exception>([&] { feed(batch, streams, 8, 10); }).empty()) break;
    ASSERT_TRUE(batch.to_bytes() == before) << call;
  }
  machine.failing_call = -1;
  expect_as_on_the_cpu(batch, 18);
}

TEST_F(Emulated, AFaultInAKernelIsReportedAsTheLossOfTheDevice) {
  Ensemble batch = make(Backend::cuda_fused);
  machine.failing_call = machine.calls;
  machine.fault_is_sticky = true;
  for (const std::string& message :
       {message_of<std::runtime_error>([&] { feed(batch, streams); }),
        message_of<std::runtime_error>([&] { (void)batch.status(0); })})
    EXPECT_NE(message.find("all trackers on this GPU are lost"), std::string::npos) << message;
}

TEST_F(Emulated, AGlobalBatchOutlivesTheLibraries) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");  // a new process, in which CUDA starts late
  const auto program = [] {
    std::atexit([] { _exit(0); });  // what is left to the end of the process is no leak
    static std::optional<Ensemble> global;
    std::atexit([] { machine.has_shut_down = true; });
    global.emplace(make(Backend::cuda));
    std::exit(0);
  };
  EXPECT_EXIT(program(), testing::ExitedWithCode(0), "");
}

TEST_F(Emulated, AForkedChildIsRefusedTheGpuAndTouchesNothingThere) {
  std::optional<Ensemble> batch = make(Backend::cuda);
  const pid_t child = fork();
  if (child == 0) {
    machine.has_shut_down = true;
    const long calls = machine.calls;
    const std::string old = message_of<std::runtime_error>([&] { feed(*batch, streams); });
    const std::string fresh = message_of<std::runtime_error>([] { make(Backend::cuda); });
    batch.reset();
    _exit(old.starts_with("a forked child") && fresh == old && machine.calls == calls ? 0 : 1);
  }
  int status = -1;
  waitpid(child, &status, 0);
  EXPECT_EQ(status, 0);
  feed(*batch, streams);
  expect_as_on_the_cpu(*batch);
}

TEST_F(Emulated, AnSvdThatDoesNotConvergeIsDoneAgain) {
  Ensemble batch = make(Backend::cuda);
  machine.diverging_matrix = 2;
  feed(batch, streams);
  EXPECT_EQ(batch.counts(2).updated, 10);
  expect_as_on_the_cpu(batch);
}

TEST_F(Emulated, ASystemThatLuGaveUpOnIsSolvedAgain) {
  machine.broken_system = 5;
  Ensemble batch = make(Backend::cuda);
  feed(batch, streams);
  expect_as_on_the_cpu(batch);
}

}  // namespace snipe::test
