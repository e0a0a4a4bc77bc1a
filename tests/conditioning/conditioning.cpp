// Prints the tables of docs/numerics.md: the error of each form's P as conditioning worsens.
//
// The expected values are closed forms in long double, arranged so that nothing cancels, and start
// from the inputs as the filter got them, after rounding.

#include <cstdio>
#include <kalman/filters/linear.hpp>
#include <optional>

namespace {

using kalman::Status;
using Exact = long double;
using Error = std::optional<Exact>;  // nothing if a step was refused

template <class T, class Form>
using Filter = kalman::KalmanFilter<T, 3, 0, 0, Form>;

template <class T, class Form>
Filter<T, Form> start(const kalman::Matrix<T, 3>& P0) {
  return {kalman::Vector<T, 3>(0, 0, 0), P0};
}

template <class T>
kalman::Matrix<T, 3> diagonal(T variance) {
  return kalman::Matrix<T, 3>{{variance, 0, 0}, {0, variance, 0}, {0, 0, variance}};
}

template <class T, class Form>
bool read_state(Filter<T, Form>& filter, int state) {
  const kalman::Matrix<T, 1, 3> H(T(state == 0), T(state == 1), T(state == 2));
  return static_cast<bool>(filter.update(kalman::LinearSensor<T, 3, 1>(H, 1), 0));
}

// The largest error of an entry, relative to the true sds of its row and column.
template <class T, class Expected>
Exact error_of(const kalman::Matrix<T, 3>& P, const Expected& expected) {
  Exact worst = 0;
  for (int i = 0; i < 3; ++i) {
    for (int j = 0; j < 3; ++j) {
      const Exact scale = std::sqrt(expected(i, i) * expected(j, j));
      worst = std::fmax(worst, std::fabs(P(i, j) - expected(i, j)) / scale);
    }
  }
  return worst;
}

// One reading, with R = 1, of one of three correlated states whose variances are `ratio`.
template <int Read>
struct VaguePrior {
  template <class T, class Form>
  static Error error(double ratio) {
    const auto v = static_cast<T>(ratio);
    const T near = v * T(0.6);
    const T far = v * T(0.3);
    const kalman::Matrix<T, 3> P0{{v, near, far}, {near, v, near}, {far, near, v}};
    auto filter = start<T, Form>(P0);
    if (!read_state(filter, Read)) return {};
    const Exact S = Exact{v} + 1;
    return error_of(filter.covariance(), [&](int i, int j) {
      if (i == Read || j == Read) return P0(i, j) / S;
      return P0(i, j) - Exact{P0(i, Read)} * P0(j, Read) / S;
    });
  }
};

// Ten readings of position, with R = 1 and Q = 0, from a prior of variance `ratio` on position and
// velocity. That is a straight-line fit. The third state stands by.
struct VagueTrack {
  template <class T, class Form>
  static Error error(double ratio) {
    const auto v = static_cast<T>(ratio);
    kalman::Matrix<T, 3> F = diagonal<T>(1);
    F(0, 1) = T(0.7);
    const kalman::LinearProcess<T, 3> process(F, diagonal<T>(0));
    auto filter = start<T, Form>(diagonal(v));
    for (int step = 0; step < 10; ++step) {
      if (filter.predict(process) != Status::ok || !read_state(filter, 0)) return {};
    }
    // The information on the last state: readings 0 to 9 steps old, and a prior 10 steps old.
    const Exact dt = F(0, 1);
    const Exact prior = 1 / Exact{v};
    const Exact a = 10 + prior;
    const Exact b = (45 + 10 * prior) * dt;
    const Exact c = (285 + 100 * prior) * dt * dt + prior;
    const Exact det = a * c - b * b;
    const Exact P[3][3] = {{c / det, b / det, 0}, {b / det, a / det, 0}, {0, 0, v}};
    return error_of(filter.covariance(), [&](int i, int j) { return P[i][j]; });
  }
};

// P0 = I, H = [1 1 1; 1 1 1+d] and R = d^2 I, where d = 1 / ratio.
struct ParallelReadings {
  template <class T, class Form>
  static Error error(double ratio) {
    const auto last = static_cast<T>(1 + 1 / ratio);
    const auto variance = static_cast<T>(1 / (ratio * ratio));
    const kalman::LinearSensor<T, 3, 2> sensor(kalman::Matrix<T, 2, 3>{{1, 1, 1}, {1, 1, last}},
                                               kalman::Matrix<T, 2>{{variance, 0}, {0, variance}});
    auto filter = start<T, Form>(diagonal<T>(1));
    if (!filter.update(sensor, kalman::Vector<T, 2>(0, 0))) return {};
    // The first reading and the difference of the two say the same, and are far from parallel:
    // H = [1 1 1; 0 0 d], R = r [1 -1; -1 2].
    const Exact d = Exact{last} - 1;
    const Exact r = variance;
    const Exact a = 3 + r;
    const Exact b = d - r;
    const Exact c = d * d + 2 * r;
    return error_of(filter.covariance(), [&](int i, int j) {
      const Exact hi = i == 2 ? d : 0;
      const Exact hj = j == 2 ? d : 0;
      return Exact(i == j) - (c - b * (hi + hj) + a * hi * hj) / (a * c - b * b);
    });
  }
};

// Rounding is luck, so a cell is the worst of 100 ratios from the row's to twice that.
template <class Case, class T, class Form>
void print_cell(double ratio) {
  Exact worst = 0;
  int refused = 0;
  for (int i = 0; i < 100; ++i) {
    const Error error = Case::template error<T, Form>(ratio * std::exp2(i / 100.0));
    worst = std::fmax(worst, error.value_or(0));
    refused += int{!error};
  }
  if (refused == 100) {
    std::printf(" refused |");
  } else {
    std::printf(" %.0Le%s |", worst, refused > 0 ? ", or refused" : "");
  }
}

template <class Case>
void print_table(const char* title, std::initializer_list<int> exponents) {
  std::printf(
      "%s\n\n| ratio | float Standard | float Joseph | float SquareRoot | double Standard | double "
      "Joseph | double SquareRoot |\n| --- | --- | --- | --- | --- | --- | --- |\n",
      title);
  for (const int exponent : exponents) {
    const double ratio = std::pow(10.0, exponent);
    std::printf("| 1e%d |", exponent);
    print_cell<Case, float, kalman::Standard>(ratio);
    print_cell<Case, float, kalman::Joseph>(ratio);
    print_cell<Case, float, kalman::SquareRoot>(ratio);
    print_cell<Case, double, kalman::Standard>(ratio);
    print_cell<Case, double, kalman::Joseph>(ratio);
    print_cell<Case, double, kalman::SquareRoot>(ratio);
    std::printf("\n");
  }
  std::printf("\n");
}

}  // namespace

int main() {
  print_table<VaguePrior<0>>("A vague prior, first state read", {2, 4, 6, 8, 12, 16});
  print_table<VaguePrior<2>>("A vague prior, last state read", {2, 4, 6, 8, 12, 16});
  print_table<VagueTrack>("A track from a vague prior", {2, 4, 6, 8, 12, 16});
  print_table<ParallelReadings>("Nearly parallel readings", {1, 2, 3, 4, 6, 8, 12});
}
