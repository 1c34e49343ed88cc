// The model with time: dynamics on a scale that suits the table, fitted by stochastic EM.
#pragma once

#include "tables/scales.hpp"
#include "tables/series/dynamics.hpp"

namespace snipe::tables {

/// What validation settles.
struct Form {
  Index season = 0;
  bool takes_roots = false;  ///< Of the columns that are never negative.
  bool is_volatile = false;  ///< The size of the shocks changes with time.
};

/// How much work a fit and a fill get. Validation fits many models, and spends less on each.
struct Care {
  int em_steps;
  int solver_steps;
  int draws;  ///< For the deviations, if they are wanted.
};
/// The solver stops long before its cap, unless columns are near copies of each other.
inline constexpr Care full_care{5, 400, 24};

class TimeModel {
 public:
  /// The series is oldest first. `guess` is its table with first fills.
  TimeModel(const Series& series, const Matrix& guess, const Profile& profile, Form form, Care care,
            const Workers& workers);
  TimeModel(Index features, ByteReader& reader);
  void write(ByteWriter& writer) const;

  /// Improves the guess, and writes the holes' deviations unless those are empty. A column that had
  /// no spread keeps both as they are.
  void fill(const Series& series, Matrix& guess, Matrix& deviations, Care care,
            const Workers& workers) const;

  [[nodiscard]] Form form() const;
  [[nodiscard]] Index reach() const { return dynamics_.reach(); }

 private:
  /// From the table's units to the model's.
  struct Transform {
    double centre = 0;
    double spread = 0;
    double power = 1;  ///< Or 1/2.
  };

  [[nodiscard]] Matrix standardised(Matrix table) const;
  [[nodiscard]] std::vector<double> weights_for(const std::vector<double>& sizes) const;

  std::vector<Transform> transforms_;
  Dynamics dynamics_;
  double usual_size_ = 0;  ///< Of the shocks, for each feature, if that size changes; else 0.
};

}  // namespace snipe::tables
