// Ten million steps of each form, in float and double, on two coupled inverted pendulums, with
// long gaps, outliers and NaN among the readings. Exits with 1 if any filter fails.

#include <charconv>
#include <cstdio>
#include <kalman/filters/linear.hpp>
#include <string_view>

#include "plant.hpp"

namespace soak {
namespace {

using kalman::Status;

// By Cholesky's method in long double, which shares nothing with the filters. Merely storing a
// nearly singular P can give it a negative direction, so each variance gains 8 units of rounding.
template <class T>
bool is_covariance(const kalman::Matrix<T, 4>& P) {
  constexpr long double gain = 1 + 8.0L * std::numeric_limits<T>::epsilon();
  long double L[4][4] = {};
  for (int i = 0; i < 4; ++i) {
    for (int j = 0; j <= i; ++j) {
      if (!std::isfinite(P(i, j)) || P(i, j) != P(j, i)) return false;
      long double rest = P(i, j) * (i == j ? gain : 1);
      for (int k = 0; k < j; ++k) rest -= L[i][k] * L[j][k];
      if (i == j && !(rest > 0)) return false;
      L[i][j] = i == j ? std::sqrt(rest) : rest / L[j][j];
    }
  }
  return true;
}

// The NIS of a right filter is white and chi-square: with two components, of mean 2 and sd 2.
struct MeanNis {
  double sum = 0;
  double count = 0;

  void add(double nis) {
    sum += nis;
    ++count;
  }
  double mean() const { return count > 0 ? sum / count : 0; }
  // Five standard errors, which chance passes less than once in a million.
  bool in_bounds() const { return std::fabs(sum - 2 * count) <= 5 * 2 * std::sqrt(count); }
};

template <class T, class Form>
class Trial {
 public:
  explicit Trial(const Plant& plant)
      : filter_(
            Eigen::Vector4<T>::Zero(), plant.P0.cast<T>(),
            kalman::LinearProcess<T, 4, 2>(plant.F.cast<T>(), plant.Q.cast<T>(), plant.B.cast<T>()),
            kalman::LinearSensor<T, 4, 2>(plant.H.cast<T>(), plant.R.cast<T>())) {}

  // What went wrong in this step, or nullptr.
  const char* step(const Step& given) {
    if (filter_.predict(given.u.cast<T>()) != Status::ok) return "a prediction was refused";
    const kalman::Matrix<T, 4> predicted = filter_.covariance();
    const kalman::Vector<T, 4> x = filter_.state();
    if (!is_covariance(predicted)) return "the predicted P is no covariance";
    if (given.kind == Kind::none) return nullptr;

    // A good reading lies beyond this gate twice in a thousand million.
    const auto result = filter_.update(given.z.cast<T>(), kalman::Gate::nis(40));
    if (given.kind == Kind::outlier || given.kind == Kind::nan) {
      ++refused_;
      if (result.status() != (given.kind == Kind::nan ? Status::not_finite : Status::gated))
        return "a bad reading got the wrong status";
      const bool unchanged = filter_.covariance() == predicted && filter_.state() == x;
      return unchanged ? nullptr : "a refused reading changed the filter";
    }
    if (!result) return kalman::to_string(result.status());
    const kalman::Matrix<T, 4> updated = filter_.covariance();
    if (!is_covariance(updated)) return "the updated P is no covariance";
    const double fall = predicted(0, 0) / updated(0, 0);
    steepest_fall_ = std::fmax(steepest_fall_, fall);
    return count(result.nis(), given.kind == Kind::recovering);
  }

  // The checks at the end of the run, of which the last is a gap that goes on until P overflows.
  const char* finish() {
    if (!all_.in_bounds()) return "the mean NIS is out of bounds";
    if (!recovering_.in_bounds()) return "the mean NIS after gaps is out of bounds";
    for (int i = 0; i < 1'000'000; ++i) {
      const Status status = filter_.predict(Eigen::Vector2<T>(0, 0));
      const kalman::Matrix<T, 4> P = filter_.covariance();
      if (!P.allFinite() || !filter_.state().allFinite() || P.diagonal().minCoeff() < 0)
        return "an endless gap spoilt the filter";
      if (status != Status::ok) return status == Status::not_finite ? nullptr : to_string(status);
    }
    return "an endless gap never overflowed";
  }

  void print(const char* name) const {
    std::printf("%-18s %9.5f %11.4f %9ld %14.1e  ", name, all_.mean(), recovering_.mean(), refused_,
                steepest_fall_);
  }

 private:
  const char* count(double nis, bool recovering) {
    all_.add(nis);
    if (recovering) recovering_.add(nis);
    window_.add(nis);
    if (window_.count < 100'000) return nullptr;
    return std::exchange(window_, {}).in_bounds() ? nullptr : "a window's NIS is out of bounds";
  }

  kalman::KalmanFilter<T, 4, 2, 2, Form> filter_;
  MeanNis all_, recovering_, window_;
  long refused_ = 0;
  double steepest_fall_ = 0;
};

template <class T, class Form>
bool passes(const char* name, int steps, int longest_gap) {
  Plant plant(longest_gap);
  Trial<T, Form> trial(plant);
  const char* fault = nullptr;
  int done = 0;
  for (; done < steps && fault == nullptr; ++done) fault = trial.step(plant.step());
  if (fault == nullptr) fault = trial.finish();
  trial.print(name);
  if (fault == nullptr) {
    std::puts("ok");
  } else {
    std::printf("FAILED at step %d: %s\n", done, fault);
  }
  std::fflush(stdout);
  return fault == nullptr;
}

bool parse_count(std::string_view text, int& count) {
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), count);
  return error == std::errc() && end == text.data() + text.size() && count > 0;
}

}  // namespace
}  // namespace soak

int main(int argc, char** argv) {
  int steps = 10'000'000;
  int gap = 1000;
  if (argc > 3 || (argc > 1 && !soak::parse_count(argv[1], steps)) ||
      (argc > 2 && !soak::parse_count(argv[2], gap))) {
    std::fputs(
        "Usage: kalman_soak [STEPS [LONGEST_GAP]]\nBoth are positive whole numbers: 10000000 and "
        "1000 by default.\n",
        stderr);
    return 2;
  }
  std::printf("%d steps each. The mean NIS should be 2.\n%-18s %9s %11s %9s %14s\n", steps,
              "filter", "mean NIS", "after gaps", "refused", "steepest fall");
  bool ok = soak::passes<float, kalman::Standard>("float Standard", steps, gap);
  ok &= soak::passes<float, kalman::Joseph>("float Joseph", steps, gap);
  ok &= soak::passes<float, kalman::SquareRoot>("float SquareRoot", steps, gap);
  ok &= soak::passes<double, kalman::Standard>("double Standard", steps, gap);
  ok &= soak::passes<double, kalman::Joseph>("double Joseph", steps, gap);
  ok &= soak::passes<double, kalman::SquareRoot>("double SquareRoot", steps, gap);
  return ok ? 0 : 1;
}
