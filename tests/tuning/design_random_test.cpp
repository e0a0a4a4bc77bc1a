// Observability and the steady state, on random models in random coordinates.
#include <kalman/tuning/constant_gain.hpp>
#include <kalman/tuning/observability.hpp>

#include <numeric>

#include "support/catch.hpp"
#include "support/reference.hpp"

namespace test::design_random {
namespace {

using kalman::Status;

Real draw_whole(Random& random, int most) { return random.below(2 * most + 1) - most; }

// The rank of [H; H F; ...] for whole numbers, modulo a large prime.
int exact_rank(const Mat& F, const Mat& H) {
  using Row = std::vector<std::int64_t>;
  constexpr std::int64_t prime = 2147483647;
  const auto n = static_cast<std::size_t>(F.rows());
  const auto at = [](const Mat& A, std::size_t i, std::size_t j) {
    return static_cast<std::int64_t>(A(static_cast<int>(i), static_cast<int>(j)));
  };
  std::vector<Row> pivots(n);
  int rank = 0;
  for (std::size_t i = 0; i < static_cast<std::size_t>(H.rows()); ++i) {
    Row power(n);
    for (std::size_t j = 0; j < n; ++j) power[j] = at(H, i, j);
    for (std::size_t k = 0; k < n; ++k) {
      Row row = power;
      for (std::size_t j = 0; j < n; ++j) {
        const std::int64_t lead = row[j];
        if (lead == 0) continue;
        if (pivots[j].empty()) {
          pivots[j] = row;
          ++rank;
          break;
        }
        for (std::size_t c = 0; c < n; ++c)
          row[c] = (row[c] * pivots[j][j] % prime - pivots[j][c] * lead % prime) % prime;
      }
      Row next(n);
      for (std::size_t a = 0; a < n; ++a) {
        for (std::size_t b = 0; b < n; ++b) next[b] = (next[b] + power[a] * at(F, a, b)) % prime;
      }
      power = next;
    }
  }
  return rank;
}

// What `observability` computes, for a model of any size that was given in T.
template <class T>
auto blind_of(const Mat& F, const Mat& H) {
  const auto rounded = [](const Mat& A) {
    Eigen::MatrixXd out(A.rows(), A.cols());
    for (int i = 0; i < out.size(); ++i)
      out(i) = static_cast<double>(static_cast<T>(A(i % A.rows(), i / A.rows())));
    return out;
  };
  return kalman::detail::blind_directions(rounded(F), rounded(H),
                                          std::numeric_limits<T>::epsilon());
}

Mat random_units(Random& random, int size, double most = 1e9) {
  Mat U(size, size);
  for (int i = 0; i < size; ++i) U(i, i) = random.log_uniform(1 / most, most);
  return U;
}

struct WholeModel {
  Mat F, H;
};

// The same model in other whole coordinates.
WholeModel sheared(Random& random, WholeModel model) {
  auto& [F, H] = model;
  const int n = F.rows();
  for (int shears = random.below(n + 1); shears > 0; --shears) {
    const int i = random.below(n);
    const int j = (i + 1 + random.below(n - 1)) % n;
    for (int k = 0; k < n; ++k) F(i, k) += F(j, k);
    for (int k = 0; k < n; ++k) F(k, j) -= F(k, i);
    for (int k = 0; k < H.rows(); ++k) H(k, j) -= H(k, i);
  }
  return model;
}

// Dense, with a hidden part so fast that every step magnifies the rounding.
WholeModel stiff_model(Random& random, int n) {
  const int seen = 1 + random.below(n);
  WholeModel model{Mat(n, n), Mat(1, n)};
  for (int j = 0; j < n; ++j) {
    for (int i = j < seen ? 0 : seen; i < n; ++i)
      model.F(i, j) = draw_whole(random, j < seen ? 1 : 10);
    model.H(0, j) = j < seen ? draw_whole(random, 2) : 0;
  }
  return sheared(random, model);
}

// Sparse, with unit and repeated eigenvalues and perhaps a hidden part.
WholeModel whole_model(Random& random, int n) {
  const int seen = random.chance(0.3) ? n : 1 + random.below(n);
  const double density = random.uniform(0.5, 3) / n;
  const bool triangular = random.chance(0.4);
  WholeModel model{Mat(n, n), Mat(1 + random.below(3), n)};
  auto& [F, H] = model;
  for (int i = 0; i < n; ++i) {
    for (int j = triangular ? i : 0; j < n; ++j) {
      if (random.chance(j == i + 1 ? 0.7 : density)) F(i, j) = draw_whole(random, 2);
    }
    if (random.chance(0.5)) F(i, i) = 1;
  }
  for (int j = 0; j < n; ++j) {
    for (int i = 0; i < seen && j >= seen; ++i) F(i, j) = 0;
    for (int i = 0; i < H.rows() && j < seen; ++i) H(i, j) = draw_whole(random, 1);
  }
  return sheared(random, model);
}

TEST_CASE("Models of whole numbers get their exact rank, and directions that are blind") {
  Random random(1);
  for (int trial = 0; trial < trials(300); ++trial) {
    const int n = 2 + random.below(trial % 10 == 0 ? 60 : 12);
    const WholeModel model = trial % 20 < 5 ? stiff_model(random, n) : whole_model(random, n);
    const Mat& F = model.F;
    const Mat& H = model.H;
    CAPTURE(trial, n);
    const auto found = blind_of<float>(F, H);
    CHECK(found.clear);
    CHECK(n - found.columns.cols() == exact_rank(F, H));
    if (!found.clear || found.columns.cols() == 0) continue;
    const Mat blind = found.columns;
    CHECK(within(H * blind, Mat(H.rows(), blind.cols()), 1e-6));
    CHECK(within(H * F * blind, Mat(H.rows(), blind.cols()), 1e-6));
  }
}

TEMPLATE_TEST_CASE("In any units and at any step, the rank is exact or said to be open", "", double,
                   float) {
  constexpr bool single = sizeof(TestType) == 4;
  Random random(2);
  int open = 0;
  const int count = trials(300);
  for (int trial = 0; trial < count; ++trial) {
    const int n = 2 + random.below(single ? 6 : 10);
    const WholeModel model = whole_model(random, n);
    const Mat& A = model.F;
    const Mat& H = model.H;
    const Real dt = random.log_uniform(single ? 1e-3 : 1e-10, 1);
    const Mat F = random.chance(0.7) ? identity(n) + dt * A : dt * A;
    const Mat U = random_units(random, n);
    const Mat V = random_units(random, H.rows());
    CAPTURE(trial, n, dt, A, H);
    const auto found = blind_of<TestType>(U * F * inverse(U), V * H * inverse(U));
    open += !found.clear;
    if (found.clear) CHECK(n - found.columns.cols() == exact_rank(A, H));
  }
  CHECK(open < count / 50);
}

TEST_CASE("Seasons of up to 128 states get their exact rank") {
  Random random(3);
  for (int trial = 0; trial < trials(2); ++trial) {
    // A trend and two seasons, which share the harmonics of their periods' common divisor.
    const int first = trial == 0 ? 127 : 2 + random.below(60);
    const int second = trial == 0 ? 1 : 2 + random.below(60);
    const int n = first + second;
    Mat F(n, n);
    Mat H(1, n);
    F(0, 0) = F(0, 1) = F(1, 1) = H(0, 0) = 1;
    for (const auto& [begin, end] : {std::pair(2, first + 1), std::pair(first + 1, n)}) {
      for (int j = begin; j < end; ++j) {
        F(begin, j) = -1;
        (j == begin ? H(0, j) : F(j, j - 1)) = 1;
      }
    }
    CAPTURE(first, second);
    const Mat U = random_units(random, n);
    for (const auto& found :
         {blind_of<float>(F, H), blind_of<double>(U * F * inverse(U), H * inverse(U))}) {
      CHECK(found.clear);
      CHECK(found.columns.cols() == std::gcd(first, second) - 1);
    }
  }
}

struct Model {
  Mat F, Q, H, R;

  // In the coordinates T x.
  Model in(const Mat& T) const { return {T * F * inverse(T), T * Q * T.t(), H * inverse(T), R}; }

  template <class T>
  auto steady() const {
    return kalman::steady_state(kalman::LinearProcess<T, 4>(F.as<T, 4, 4>(), Q.as<T, 4, 4>()),
                                kalman::LinearSensor<T, 4, 2>(H.as<T, 2, 4>(), R.as<T, 2, 2>()));
  }
};

// Two modes of this magnitude: separate, chained or turning.
void set_pair(Random& random, Mat& F, int at, Real size) {
  const int kind = random.below(3);
  const Real angle = kind == 2 ? random.uniform(0.3, 2.8) : 0;
  F(at, at) = F(at + 1, at + 1) = size * std::cos(angle);
  F(at, at + 1) = kind == 1 ? 1 : size * std::sin(angle);
  F(at + 1, at) = -size * std::sin(angle);
}

Mat random_coordinates(Random& random) {
  const Mat U = random_units(random, 4, 1e6);
  return random.chance(0.2) ? U : U * random_covariance(random, 4);
}

// The last two modes have the given magnitude, and the readings or the noise may miss them.
Model random_model(Random& random, Real size, bool read, bool driven) {
  Model model{Mat(4, 4), random_covariance(random, 4), random_matrix(random, 2, 4),
              random_covariance(random, 2)};
  set_pair(random, model.F, 0, random.chance(0.5) ? 1 : random.uniform(0.2, 1.3));
  set_pair(random, model.F, 2, size);
  for (int j = 2; j < 4; ++j) {
    for (int i = 0; i < 2 && !read; ++i) model.H(i, j) = 0;
    for (int i = 0; i < 4 && !driven; ++i) model.Q(i, j) = model.Q(j, i) = 0;
  }
  return model;
}

TEMPLATE_TEST_CASE("The steady state is where the plain recursion ends", "", double, float) {
  Random random(4);
  for (int trial = 0; trial < trials(40); ++trial) {
    const int kind = trial % 4;
    const Real size = kind == 0 ? 0.9 : kind == 1 ? 0.6 : kind == 2 ? 1.5 : -1;
    const Model model = random_model(random, size, kind != 0, kind == 0 || kind == 3);
    const Mat T = random_coordinates(random);
    ReferenceFilter filter{Mat(4, 1), identity(4)};
    Mat before;
    for (int k = 0; k < 400; ++k) {
      before = filter.P = 0.5L * (filter.P + filter.P.t());
      filter.update(model.H, model.R, Mat(2, 1));
      filter.predict(model.F, model.Q);
    }
    CAPTURE(trial);
    // A mode that the readings barely show leaves the recursion unsettled, or P huge.
    if (!within(filter.P, before, 1e-13) || !within(filter.P, Mat(4, 4), 1e3)) continue;
    const auto found = model.in(T).steady<TestType>();
    CHECK(found.status == Status::ok);
    const Mat back = inverse(T);
    CHECK(close(back * Mat(found.predicted) * back.t(), filter.P,
                sizeof(TestType) == 4 ? 1e-2 : 1e-9));
  }
}

TEMPLATE_TEST_CASE("Rounding makes no steady state of a model that has none", "", double, float) {
  Random random(5);
  for (int trial = 0; trial < trials(300); ++trial) {
    const int kind = trial % 3;
    const Real size = kind == 0 ? 1.2 : random.chance(0.7) ? 1 : -1;
    const Model model = random_model(random, size, kind == 2, kind != 2);
    CAPTURE(trial, model.F);
    CHECK(model.in(random_coordinates(random)).steady<TestType>().status == Status::not_finite);
  }
}

TEMPLATE_TEST_CASE("A fast mode that is hidden does not hide slow ones that are not", "", double,
                   float) {
  Random random(8);
  for (int trial = 0; trial < trials(12); ++trial) {
    // A chain of three, read at its top or else at its middle, beside a decay that nothing reads.
    const bool whole = trial % 3 != 0;
    const Real dt = random.log_uniform(whole ? 1e-2 : 1e-4, 0.1);
    const Model model{Mat{{1, dt, 0, 0}, {0, 1, dt, 0}, {0, 0, 1, 0}, {0, 0, 0, -0.5}}, identity(4),
                      Mat{{whole ? 1.0L : 0, 1, 0, 0}, {0, 0, 0, 0}}, identity(2)};
    const Mat T = random_coordinates(random);
    CAPTURE(trial, dt);
    const auto found = model.in(T).steady<TestType>();
    CHECK(found.status == (whole ? Status::ok : Status::not_finite));
    if (!found) continue;
    ReferenceFilter filter{Mat(4, 1), identity(4)};
    for (int k = 0; k < 20 / dt; ++k) {
      filter.P = 0.5L * (filter.P + filter.P.t());
      filter.update(model.H, model.R, Mat(2, 1));
      filter.predict(model.F, model.Q);
    }
    CHECK(close(inverse(T) * Mat(found.predicted) * inverse(T).t(), filter.P,
                sizeof(TestType) == 4 ? 1e-2 : 1e-9));
  }
}

TEMPLATE_TEST_CASE("A slow filter has its closed form", "", double, float) {
  Random random(6);
  for (int trial = 0; trial < trials(40); ++trial) {
    // Two walks that are read, one slow decay that is not, and one that no noise reaches.
    const Real q = random.log_uniform(1e-20, 1);
    const Real r = random.log_uniform(1e-9, 1e9);
    const Real a = static_cast<TestType>(1 - random.log_uniform(1e-6, 1));
    const Model model{diagonal({1, 1, a, a}), diagonal({q * r, r, r, 0}),
                      Mat{{1, 0, 0, 0}, {0, 1, 0, 0}}, r * identity(2)};
    CAPTURE(q, r, a);
    const auto found = model.steady<TestType>();
    REQUIRE(found.status == Status::ok);
    CHECK(close(found.predicted(0, 0), r * (q + std::sqrt(q * (q + 4))) / 2, 1e-5));
    CHECK(close(found.predicted(2, 2), r / (1 - a * a), 1e-5));
  }
}

TEST_CASE("A filter that forgets within a few digits of rounding is right, or refused") {
  Random random(10);
  for (int trial = 0; trial < trials(40); ++trial) {
    // A walk, or one that changes its sign at every step: both have the same P.
    const Real sign = trial % 2 == 0 ? 1 : -1;
    const Real q = random.log_uniform(4e-30, 1e-22);
    const Model model{diagonal({sign, 1, 0, 0}), diagonal({q, 1, 1, 1}),
                      Mat{{1, 0, 0, 0}, {0, 1, 0, 0}}, identity(2)};
    CAPTURE(sign, q);
    const auto found = model.steady<double>();
    if (sign < 0 && q < 1e-23 && found.status == Status::not_finite) continue;
    REQUIRE(found.status == Status::ok);
    CHECK(close(found.predicted(0, 0), std::sqrt(q), 1e-3));
  }
}

TEST_CASE("A float walk whose noise is small beside a correlated one's has its steady state") {
  Random random(11);
  for (int trial = 0; trial < trials(20); ++trial) {
    // The walk is the difference of two states, and its noise some 60 to 500 roundings of theirs.
    const Real q = std::ldexp(1.0L, -14 - random.below(4));
    const Real decay = random.below(8) / 8.0L;
    const Model model{diagonal({1, decay, 0.5, 0.5}), diagonal({q, 1, 1, 1}),
                      Mat{{1, 0, 0, 0}, {0, 0, 1, 0}}, identity(2)};
    Mat T = identity(4);
    T(0, 1) = 1;
    CAPTURE(q, decay);
    const auto found = model.in(T).steady<float>();
    REQUIRE(found.status == Status::ok);
    CHECK(close(found.gain(0, 0), (std::sqrt(q * (q + 4)) - q) / 2, 1e-4));
  }
}

TEST_CASE("A float Q of rank 1, which rounding leaves indefinite, has its steady state") {
  Random random(12);
  for (int trial = 0; trial < trials(100); ++trial) {
    const Mat F = identity(4) + 1e-3L * random_matrix(random, 4, 4);
    // The precise reading sees the shock well, so that a step does not magnify the rounding of P.
    Mat shock = random_matrix(random, 4);
    shock(0) = random.uniform(1, 2);
    const Model model{F, shock * shock.t(), Mat{{1, 0, 0, 0}, {0, 1, 0, 0}}, diagonal({1e-6, 1})};
    CAPTURE(trial);
    const auto found = model.steady<float>();
    REQUIRE(found.status == Status::ok);
    ReferenceFilter filter{Mat(4, 1), found.predicted};
    filter.update(model.H, model.R, Mat(2, 1));
    filter.predict(model.F, model.Q);
    CHECK(close_covariance(found.predicted, filter.P, rounding<float>));
  }
}

TEMPLATE_TEST_CASE("Exact readings of an ARMA process leave only its newest shock", "", double,
                   float) {
  Random random(9);
  for (int trial = 0; trial < trials(40); ++trial) {
    // The moving average is invertible, since its coefficients sum to less than 1.
    Mat shock = column({1, 0, 0, 0});
    Mat F(4, 4);
    for (int i = 0; i < 3; ++i) {
      F(i, 0) = random.normal(0.4);
      F(i, i + 1) = 1;
      if (random.chance(0.7)) shock(i + 1) = random.uniform(-0.3, 0.3);
    }
    const Model model{F, shock * shock.t(), Mat{{1, 0, 0, 0}, {0, 0, 0, 0}}, diagonal({0, 1})};
    const Mat T = random_coordinates(random);
    CAPTURE(trial);
    const auto found = model.in(T).steady<TestType>();
    CHECK(found.status == Status::ok);
    CHECK(close(inverse(T) * Mat(found.predicted) * inverse(T).t(), model.Q, rounding<TestType>));
  }
}

TEST_CASE("A constant-gain filter follows the full one from its steady state") {
  Random random(7);
  for (int trial = 0; trial < trials(20); ++trial) {
    const Model model = random_model(random, 0.9, trial % 2 == 0, true);
    kalman::ConstantGainFilter<double, 4, 2> filter(
        Eigen::Vector4d::Zero(), {model.F.as<double, 4, 4>(), model.Q.as<double, 4, 4>()},
        {model.H.as<double, 2, 4>(), model.R.as<double, 2, 2>()});
    ReferenceFilter full{Mat(4, 1), filter.steady_state().predicted};
    for (int k = 0; k < 10; ++k) {
      const Mat z = random_matrix(random, 2);
      CHECK(close(filter.update(z.as<double, 2>()).nis(), full.update(model.H, model.R, z).nis,
                  1e-7));
      REQUIRE(filter.predict() == Status::ok);
      full.predict(model.F, model.Q);
    }
    CHECK(close(filter.state(), full.x, 1e-7));
  }
}

}  // namespace
}  // namespace test::design_random
