// In a host that has floating-point modes of its own, or that forks.

#include <gtest/gtest.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cfenv>
#include <cstring>
#include <thread>

#include "snipe/snipe.h"
#include "snipe/snipe.hpp"
#include "support/data.hpp"

#ifdef __x86_64__
#include <xmmintrin.h>
#endif

namespace snipe::test {

namespace {

/// All modes and flags of this thread.
std::array<unsigned, 4> environment() {
  std::array<unsigned, 4> now{static_cast<unsigned>(fegetexcept()),
                              static_cast<unsigned>(std::fegetround()),
                              static_cast<unsigned>(std::fetestexcept(FE_ALL_EXCEPT))};
#ifdef __x86_64__
  now[3] = _mm_getcsr();
#endif
  return now;
}

void become_a_strict_host() {
  std::feclearexcept(FE_ALL_EXCEPT);
  feenableexcept(FE_ALL_EXCEPT);
  std::fesetround(FE_UPWARD);
#ifdef __x86_64__
  _mm_setcsr(_mm_getcsr() | 0x8040U);  // flush to zero, and read tiny numbers as zero
#endif
}

/// Every public call, with no arithmetic of its own.
std::vector<double> call_everything(const Matrix& samples, Method method) {
  constexpr Index trackers = 24;  // enough for two threads
  const Options options{.features = 20, .rank = 3, .method = method, .center = true};
  const BatchView<double> view{samples.data(), trackers, samples.rows(), 20, 0};
  Batch<double> batch(options, trackers, {.threads = 2});
  batch.warm_start(1, generate({.options = options, .samples = 1}).truth);
  batch.update(view);
  batch.flush();
  if (method == Method::sketch) batch.merge(Batch(batch));
  static const std::string path = temporary_path();  // once, as that does arithmetic of its own
  batch.save(path);
  const Estimate estimate = Batch<double>::load(path).estimate(0);
  std::vector<double> out(trackers * samples.rows() * 20);
  batch.impute(view, out.data());
  batch.transform(view, out.data());
  batch.read({.bases = out.data()});
  for (const std::vector<double>& more :
       {estimate.mean(),
        estimate.explained_variance(),
        estimate.explained_variance_ratio(),
        estimate.singular_values(),
        principal_angles(estimate.basis(), batch.estimate(1).basis()),
        {estimate.noise_variance(), coherence(estimate.basis()),
         grassmann_distance(estimate.basis(), batch.estimate(1).basis())}})
    out.insert(out.end(), more.begin(), more.end());
  if (method != Method::snipe) return out;
  const auto before = environment();
  const SweepControl control{.progress = [&](Index, Index) { EXPECT_EQ(environment(), before); }};
  out.push_back(
      sweep({{.options = options, .data = {0.5}, .samples = 200, .trials = 40}}, control)[0]
          .error.mean);
  out.push_back(validate(samples, options).error);
  EXPECT_FALSE(backends().empty());
  return out;
}

bool are_same_bits(const std::vector<double>& a, const std::vector<double>& b) {
  return a.size() == b.size() && std::memcmp(a.data(), b.data(), a.size() * sizeof(double)) == 0;
}

/// Whether a forked child ends well within a minute.
template <class Work>
bool passes_in_a_child(Work work) {
  const pid_t child = fork();
  if (child == 0) {
    alarm(60);
    work();
    _exit(testing::Test::HasFailure() ? 1 : 0);
  }
  int status = -1;
  waitpid(child, &status, 0);
  return status == 0;
}

}  // namespace

TEST(Guest, TheHostsArithmeticChangesNoBitAndIsGivenBack) {
  const Matrix plain = make_data({.samples = 120, .noise = 0.1}).samples;
  const Matrix tiny =
      edited(plain, [](Index, Index i, double x) { return i == 0 ? x * 1e-310 : x * 1e-160; });
  for (const Matrix& samples : {plain, tiny}) {
    for (const Method method : {Method::snipe, Method::sketch, Method::refit}) {
      const std::vector<double> expected = call_everything(samples, method);
      EXPECT_TRUE(passes_in_a_child([&] {
        become_a_strict_host();
        const auto before = environment();
        const std::vector<double> found = call_everything(samples, method);
        snipe_options* options = nullptr;
        snipe_options_create(&options);
        EXPECT_EQ(snipe_options_set_number(options, "tau", hole), SNIPE_INVALID_ARGUMENT);
        EXPECT_THROW(Tracker<double>({.features = 2, .rank = 1, .forget = hole}),
                     std::invalid_argument);
        EXPECT_EQ(environment(), before);
        EXPECT_TRUE(are_same_bits(found, expected));
      }));
    }
  }
}

#ifdef _OPENMP
TEST(Guest, ThreadsThatItStartsHaveTheHostsModes) {
  const Matrix samples = make_data({.samples = 120}).samples;
  call_everything(samples, Method::grouse);
  std::thread([&] {  // a new thread has no pool yet
    become_a_strict_host();
    const auto before = environment();
    call_everything(samples, Method::grouse);
#pragma omp parallel num_threads(2)
    EXPECT_EQ(environment(), before);
  })
      .join();
}
#endif

}  // namespace snipe::test
