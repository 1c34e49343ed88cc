// Solves the heat equation on a plate that is split over MPI ranks, and learns its modes as it runs
// from a random third of the grid points. Then it checks them against the SVD of all snapshots.

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <random>
#include <snipe/mpi.hpp>
#include <snipe/snipe.hpp>

extern "C" void dgesvd_(const char* left, const char* right, const int* rows, const int* cols,
                        double* a, const int* lda, double* sigma, double* u, const int* ldu,
                        double* vt, const int* ldvt, double* work, const int* size, int* info,
                        std::size_t, std::size_t);

namespace {

constexpr int side = 48;
constexpr int points = side * side;
constexpr int snapshots = 400;
constexpr int modes = 3;

/// This rank's rows of the plate. Its edges are held at 0, and three heaters swell and fade.
class Plate {
 public:
  explicit Plate(const snipe::Team& team)
      : first_(side * team.rank / team.size),
        rows_(side * (team.rank + 1) / team.size - first_),
        above_(team.rank > 0 ? team.rank - 1 : MPI_PROC_NULL),
        below_(team.rank + 1 < team.size ? team.rank + 1 : MPI_PROC_NULL),
        heat_(rows_ + 2, side + 2) {}

  void step(int time) {
    send_row(1, above_, rows_ + 1, below_);
    send_row(rows_, below_, 0, above_);
    const snipe::Matrix old = heat_;
    for (int i = 1; i <= rows_; ++i) {
      for (int j = 1; j <= side; ++j) {
        const double around = old(i - 1, j) + old(i + 1, j) + old(i, j - 1) + old(i, j + 1);
        heat_(i, j) += 0.2 * (around - 4 * old(i, j)) + heating(first_ + i, j, time);
      }
    }
  }

  [[nodiscard]] int size() const { return rows_ * side; }
  [[nodiscard]] int first_point() const { return first_ * side; }
  [[nodiscard]] double at(int point) const { return heat_(1 + point / side, 1 + point % side); }

 private:
  static double heating(int i, int j, int time) {
    const auto near = [&](int y, int x) { return std::abs(i - y) < 4 && std::abs(j - x) < 4; };
    return near(12, 12)   ? std::sin(time / 170.0)
           : near(30, 36) ? 0.6 * std::sin(time / 110.0)
           : near(38, 10) ? 0.5 * std::sin(time / 260.0)
                          : 0;
  }

  void send_row(int row, int to, int halo, int from) {
    MPI_Sendrecv(&heat_(row, 0), side + 2, MPI_DOUBLE, to, 0, &heat_(halo, 0), side + 2, MPI_DOUBLE,
                 from, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
  }

  int first_;
  int rows_;
  int above_;
  int below_;
  snipe::Matrix heat_;
};

/// Each rank has filled its own part, and left zeros in the rest.
void gather(snipe::Matrix& a) {
  MPI_Allreduce(MPI_IN_PLACE, a.data(), static_cast<int>(a.rows() * a.cols()), MPI_DOUBLE, MPI_SUM,
                MPI_COMM_WORLD);
}

/// Replaces the snapshots by their singular vectors, and returns the singular values.
std::vector<double> decompose(snipe::Matrix& history) {
  std::vector<double> sigma(snapshots);
  const int size = 100 * points;
  std::vector<double> work(size);
  int info = 0;
  dgesvd_("O", "N", &points, &snapshots, history.data(), &points, sigma.data(), nullptr, &points,
          nullptr, &snapshots, work.data(), &size, &info, 1, 1);
  if (info != 0) MPI_Abort(MPI_COMM_WORLD, 1);
  return sigma;
}

bool learn_and_check() {
  const snipe::Team team = snipe::mpi_team(MPI_COMM_WORLD);
  Plate plate(team);
  auto tracker = snipe::Tracker<double>::split(
      {.features = plate.size(), .rank = modes, .method = snipe::Method::sketch, .block = 100},
      team);

  std::mt19937 random(team.rank);
  std::vector<double> sample(plate.size());
  snipe::Matrix history(snapshots, points);  // only for the check
  for (int snapshot = 0, time = 0; snapshot < snapshots; ++snapshot) {
    for (int k = 0; k < 20; ++k) plate.step(time++);
    for (int point = 0; point < plate.size(); ++point) {
      sample[point] = random() % 3 == 0 ? plate.at(point) : NAN;
      history(snapshot, plate.first_point() + point) = plate.at(point);
    }
    tracker.update(sample);
  }
  const snipe::Estimate estimate = tracker.estimate();  // with this rank's rows of the modes

  snipe::Matrix learnt(points, modes);
  std::copy_n(estimate.basis().data(), plate.size() * modes, &learnt(plate.first_point(), 0));
  gather(learnt);
  gather(history);
  if (team.rank > 0) return true;
  const std::vector<double> sigma = decompose(history);
  const double distance =
      snipe::grassmann_distance(learnt, history.view().slice(0, modes).transposed());
  std::printf("distance from the modes of the SVD: %.1e\n", distance);
  for (int k = 0; k < modes; ++k)
    std::printf("singular value %.1f, exact %.1f\n", estimate.singular_values()[k], sigma[k]);
  return distance < 1e-3;
}

}  // namespace

int main(int count, char** arguments) {
  int provided = 0;
  MPI_Init_thread(&count, &arguments, MPI_THREAD_FUNNELED, &provided);
  const bool agrees = learn_and_check();
  MPI_Finalize();
  return agrees ? 0 : 1;
}
