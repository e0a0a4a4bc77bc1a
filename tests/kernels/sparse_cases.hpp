// Seeded sparse models against the long-double filter. These cases need no test framework, so that
// portability/scalar.cpp can run them too.
#pragma once

#include <cstring>
#include <functional>
#include <kalman/filters/extended.hpp>
#include <string>

#include "support/reference.hpp"

namespace test::sparse_cases {

using kalman::Status;
using Check = std::function<void(bool passed, const std::string& what)>;

/// A x + B u as a user would write it: zeros are left out and ones are not multiplied.
template <class T, int Rows>
struct Sums {
  Mat A, B;

  template <class X, class... U>
  auto operator()(const X& x, const U&... u) const {
    kalman::Vector<typename X::Scalar, Rows> y;
    for (int i = 0; i < Rows; ++i) {
      bool first = true;
      const auto add = [&](const Mat& factors, const auto& v) {
        for (int j = 0; j < factors.cols(); ++j) {
          if (factors(i, j) == 0) continue;
          const auto term = factors(i, j) == 1 ? v.data()[j] : T(factors(i, j)) * v.data()[j];
          y.data()[i] = first ? term : y.data()[i] + term;
          first = false;
        }
      };
      y.data()[i] = T(0);
      add(A, x);
      (add(B, u), ...);
    }
    return y;
  }
};

/// Its moved rows lie apart, and one is empty, one has two ones, and one has no diagonal.
inline constexpr char shape[] =
    "1............;"
    ".x..x......x.;"
    "..1..........;"
    "x..1...1.....;"
    "....1........;"
    ".............;"
    "......1......;"
    ".......1.....;"
    ".xxx....1xxxx;"
    ".........1...;"
    "x....x.......;"
    "...........1.;"
    "...x........1;";

/// An F of that shape. Some of its free entries are 0 or 1 all the same.
inline Mat shaped(Random& random) {
  Mat F = random_matrix(random, 13, 13, 0.4);
  for (int i = 0; i < 13; ++i) {
    const bool idle = random.chance(0.25);
    for (int j = 0; j < 13; ++j) {
      const char entry = shape[14 * i + j];
      if (entry != 'x' || idle) F(i, j) = entry == '1' || (entry == 'x' && i == j);
    }
  }
  return F;
}

/// Keeps some rows of a matrix, from nearly empty to full, and sets the others to `rest`'s.
inline Mat thinned(Random& random, Mat A, const Mat& rest, double rows) {
  for (int i = 0; i < A.rows(); ++i) {
    const double kept = random.chance(rows) ? random.log_uniform(0.05, 2) : 0;
    for (int j = 0; j < A.cols(); ++j) A(i, j) = random.chance(kept) ? A(i, j) : rest(i, j);
  }
  return A;
}

/// One filter and its reference.
template <class T, int N>
class Run {
 public:
  Run(Random& random, const Check& check)
      : random_(random),
        check_(check),
        expected_{random_matrix(random, N), random_covariance(random, N)},
        filter_(expected_.x.as<T, N>(), expected_.P.as<T, N, N>()) {}

  /// `declare` may give the process a pattern.
  template <class Declare>
  void predict_function(const Mat& F, const Declare& declare) {
    const Mat B = thinned(random_, random_matrix(random_, N, 3), Mat(N, 3), 0.3);
    const Mat u = random_matrix(random_, 3);
    const Mat Q = noise(N);
    const Mat W = noise(3);
    const auto predict = [&](const Mat& A) {
      const auto process = kalman::make_process(Sums<T, N>{A, B}, Q.as<T, N, N>());
      return filter_.predict(declare(process.with_control_noise(W.as<T, 3, 3>())), u.as<T, 3>());
    };
    refuses_overflow(F, predict);
    expected_.predict(F, Q + B * W * B.t(), B, u);
    compare(predict(F), "a function");
  }

  template <class Declare>
  void predict_linear(const Mat& F, const Declare& declare) {
    const Mat Q = noise(N);
    const auto predict = [&](const Mat& A) {
      return filter_.predict(
          declare(kalman::LinearProcess<T, N>(A.as<T, N, N>(), Q.as<T, N, N>())));
    };
    refuses_overflow(F, predict);
    expected_.predict(F, Q);
    compare(predict(F), "a linear process");
  }

  /// The reading is weak, or strong enough for Joseph's term.
  template <int M>
  void update() {
    const Mat H = thinned(random_, random_matrix(random_, M, N, 0.5), Mat(M, N), 1);
    const Mat R = (random_.chance(0.5) ? 16 : 0.25) * random_covariance(random_, M);
    const Mat z = random_matrix(random_, M);
    expected_.update(H, R, z);
    const auto sensor = kalman::make_sensor(Sums<T, M>{H, {}}, R.as<T, M, M>());
    compare(filter_.update(sensor, z.as<T, M>()).status(), "a sensor");
  }

 private:
  // Diagonal, correlated or singular.
  Mat noise(int size) {
    const int kind = random_.below(3);
    if (kind == 0) return 0.25 * identity(size);
    return kind == 1 ? random_covariance(random_, size)
                     : 0.03125 * random_low_rank(random_, size, 2);
  }

  // With an entry whose square overflows, x is finite and P is not.
  template <class Predict>
  void refuses_overflow(Mat F, const Predict& predict) {
    F(1, 1) = 64 * std::sqrt(Real{std::numeric_limits<T>::max()});
    const auto bytes = [&] {
      return std::string(reinterpret_cast<const char*>(&filter_), sizeof filter_);
    };
    const std::string before = bytes();
    check_(predict(F) == Status::not_finite && bytes() == before, "an overflow is refused");
  }

  void compare(Status status, const std::string& model) {
    const std::string what = model + " at " + std::to_string(N) + " states";
    const Mat x = filter_.state();
    const Mat P = filter_.covariance();
    check_(status == Status::ok, what + ": the status");
    check_(close(x, expected_.x, rounding<T>).passed, what + ": x");
    check_(close_covariance(P, expected_.P, rounding<T>).passed, what + ": P");
    expected_ = {x, P};
  }

  Random& random_;
  const Check& check_;
  ReferenceFilter expected_;
  kalman::ExtendedKalmanFilter<T, N> filter_;
};

inline void check_all(int rounds, const Check& check) {
  const auto as_it_is = [](const auto& model) { return model; };
  const auto declared = [](const auto& model) { return model.template with_pattern<shape>(); };
  Random random(63);
  const auto any_F = [&](int n) {
    const Mat full = random_matrix(random, n, n, 0.125);
    return thinned(random, 0.5 * identity(n) + full, identity(n), random.uniform(0, 1.2));
  };
  for (int round = 0; round < rounds; ++round) {
    // A row may have more entries than a sparse dual has room for.
    Run<float, 13> small(random, check);
    small.predict_function(shaped(random), declared);
    small.update<1>();
    small.predict_linear(shaped(random), declared);
    small.predict_linear(any_F(13), as_it_is);
    small.update<4>();

    // Here the directions do not fit one mask either.
    Run<double, 35> wide(random, check);
    wide.predict_function(any_F(35), as_it_is);
    wide.update<2>();
    wide.predict_function(any_F(35), as_it_is);
  }
}

}  // namespace test::sparse_cases
