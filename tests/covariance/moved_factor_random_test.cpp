// The SquareRoot form's predict where F moves few rows, against long double.
#include <kalman/filters/extended.hpp>
#include <kalman/history/smoother.hpp>

#include <algorithm>

#include "history/joint_gaussian.hpp"
#include "support/checks.hpp"
#include "support/seeded.hpp"

namespace moved_factor_random_test {

using kalman::Status;
using test::Mat, test::Real;
constexpr int n = 23;
constexpr int k = 3;
static_assert(kalman::detail::rotates_moved_rows<kalman::detail::Block<float, n, n>>);

template <class T>
using Filter = kalman::ExtendedKalmanFilter<T, n, 0, 0, kalman::SquareRoot>;

// Sixteenths, of which this share is zero. Float holds them exactly, as it does their products.
Mat draw(test::Random& random, int rows, int cols, double zeros = 0) {
  Mat a(rows, cols);
  for (int i = 0; i < rows; ++i) {
    for (int j = 0; j < cols; ++j)
      a(i, j) = random.chance(zeros) ? 0 : (random.below(33) - 16) / 16.0L;
  }
  return a;
}

// A change of a few rows, with the F and the root of Q that it has in the whole state.
struct Change {
  Mat F = test::identity(n);
  Mat G = Mat(n, k);
  Status status = Status::ok;

  // Makes it in one of four ways. Only the first two are predicts.
  template <class AnyFilter>
  Change(AnyFilter& kf, test::Random& random, int way) {
    using T = typename AnyFilter::Scalar;
    std::vector<int> rows;
    while (rows.size() < 2 * k) {
      const int row = random.below(n);
      if (std::count(rows.begin(), rows.end(), row) == 0) rows.push_back(row);
    }
    const auto moved = kalman::entries(rows[0], rows[1], rows[2]);
    const auto others = kalman::entries(rows[3], rows[4], rows[5]);
    rows.resize(k);
    const Mat noise = draw(random, k, k, random.uniform(0, 1.2));
    const Mat small = way < 2 ? draw(random, k, k, 0.2) : Mat(k, k);
    const Mat wide = draw(random, k, n, random.uniform());
    for (int u = 0; u < k; ++u) {
      for (int j = 0; j < n; ++j) F(moved[u], j) = way == 1 ? wide(u, j) : 0;
      for (int v = 0; v < k; ++v) {
        F(moved[u], moved[v]) = small(u, v);
        if (way != 3) G(way == 1 && u == 0 ? others[0] : moved[u], v) = noise(u, v);
      }
      if (way == 3) F(moved[u], others[u]) = 1;
    }
    const auto Q = (noise * noise.t()).as<T, k, k>();
    if (way == 0) {
      status = kf.predict(kalman::LinearProcess<T, k>(small.as<T, k, k>(), Q).on(moved));
    } else if (way == 1) {
      const auto whole = (G * G.t()).as<T, n, n>();
      status =
          random.chance(0.5)
              ? kf.predict(kalman::LinearProcess<T, n>(F.as<T, n, n>(), whole))
              : kf.predict(kalman::LinearProcess<T, n>(F.as<T, n, n>(), kalman::trusted(whole)));
    } else if (way == 2) {
      status = kf.reset(moved, kalman::Vector<T, k>::Zero().eval(), Q);
    } else {
      status = kf.clone(others, moved);
    }
  }
};

// L sqrt(d)
template <class AnyFilter>
Mat root_of(const AnyFilter& kf) {
  const auto factor = kf.factor();
  Mat root = factor.L;
  for (int j = 0; j < n; ++j) {
    for (int i = j; i < n; ++i) root(i, j) *= std::sqrt(static_cast<Real>(factor.d[j]));
  }
  return root;
}

Real length(const Mat& a, int row) {
  Real sum = 0;
  for (int j = 0; j < a.cols(); ++j) sum += a(row, j) * a(row, j);
  return std::sqrt(sum);
}

// A square root keeps the deviation of every combination h' x to the rounding of its terms'
// deviations, where P itself keeps half as many digits. The rows of L^-1 cancel the most.
template <class T>
void check_root(const Filter<T>& kf, const Mat& before, const Change& change) {
  const Real rounding = 32 * static_cast<Real>(std::numeric_limits<T>::epsilon());
  const auto least = static_cast<Real>((std::numeric_limits<T>::min)());
  const Mat after = root_of(kf);
  const Mat moved = change.F * before;
  Mat terms(n, 1);
  for (int i = 0; i < n; ++i) {
    // A singular Q may be raised by 100 units of rounding, and T holds no variance below its least.
    terms(i) = 2 * length(change.G, i) + std::sqrt(least) / rounding;
    for (int j = 0; j < n; ++j) terms(i) += std::abs(change.F(i, j)) * length(before, j);
  }
  const Mat error = after * after.t() - moved * moved.t() - change.G * change.G.t();
  const Mat L = kf.factor().L;
  Mat h = test::identity(n);
  for (int i = 0; i < n; ++i) {
    for (int j = 0; j <= i; ++j) {
      if (std::abs(error(i, j)) > rounding * terms(i) * terms(j)) FAIL("P at " << i << ", " << j);
      for (int m = j; m < i; ++m) h(i, j) -= L(i, m) * h(m, j);
    }
  }
  const Mat found = h * after;
  const Mat of_state = h * moved;
  const Mat of_noise = h * change.G;
  for (int i = 0; i < n; ++i) {
    Real allowed = 0;  // Q comes as a matrix, so its own root has half the digits
    for (int j = 0; j <= i; ++j)
      allowed +=
          std::abs(h(i, j)) * (rounding * terms(j) + std::sqrt(rounding) * length(change.G, j));
    const Real expected = std::hypot(length(of_state, i), length(of_noise, i));
    REQUIRE(std::abs(length(found, i) - expected) <= allowed);
  }
}

// Variances from 1 / spread to spread, some of them zero, and correlations down to 1 / spread^2.
template <class T>
void check_runs(double spread) {
  test::Random random(11);
  for (int trial = 0; trial < test::trials(100); ++trial) {
    CAPTURE(trial);
    kalman::Matrix<T, n> L = kalman::Matrix<T, n>::Identity();
    kalman::Vector<T, n> d;
    const double zeros = random.uniform(-0.5, 0.5);
    const double weakest = random.chance(0.3) ? 1 / (spread * spread) : 1;
    for (int j = 0; j < n; ++j) {
      d[j] = random.chance(zeros) ? T(0) : static_cast<T>(random.log_uniform(1 / spread, spread));
      for (int i = j + 1; i < n; ++i) {
        const double size = random.log_uniform(weakest, 1);
        L(i, j) = random.chance(zeros) ? T(0) : static_cast<T>(random.normal(size));
      }
    }
    Filter<T> kf(kalman::Vector<T, n>::Zero().eval(), kalman::factored(L, d));
    for (int step = 0; step < 8; ++step) {
      const int way = random.below(4);
      CAPTURE(step, way);
      const Mat before = root_of(kf);
      const Change change(kf, random, way);
      REQUIRE(change.status == Status::ok);
      check_root(kf, before, change);
    }
  }
}

TEST_CASE("a factor whose predict moves few rows keeps its digits") {
  check_runs<float>(1e8);
  check_runs<double>(1e20);
}

TEST_CASE("a Jacobian of NaN is refused, also where P has no variance") {
  Filter<double> kf(kalman::Vector<double, n>::Zero().eval(),
                    kalman::Matrix<double, n>::Zero().eval());
  const auto before = test::bytes_of(kf);
  const auto still =
      kalman::make_process([](const auto& x) { return x; }, 0.0).with_jacobian([](const auto&) {
        return kalman::vector(test::nan);
      });
  CHECK(kf.predict(still.on(kalman::entries(4))) == Status::not_finite);
  CHECK(test::bytes_of(kf) == before);
}

TEST_CASE("smoothing is exact across steps that move few rows") {
  test::Random random(12);
  for (int trial = 0; trial < test::trials(20); ++trial) {
    CAPTURE(trial);
    const Mat x = draw(random, n, 1);
    const Mat root = test::identity(n) + 0.125L * draw(random, n, n);
    kalman::Smoother smoother(
        Filter<double>(x.as<double, n>(), (root * root.t()).as<double, n, n>()));
    test::JointGaussian joint(x, root * root.t());
    std::vector<int> ends;  // the joint Gaussian's last step within each of the smoother's
    for (int step = 0; step < 7; ++step) {
      const int way = random.below(5);
      if (way < 2) ends.push_back(joint.steps() - 1);
      if (way == 4) {
        // The dense kernel, between the others.
        const Mat P = joint.covariance(joint.steps() - 1);
        REQUIRE(smoother.inflate(1.5) == Status::ok);
        joint.predict(test::identity(n), 0.5L * P, Mat(n, 1));
      } else {
        const Change change(smoother, random, way);
        REQUIRE(change.status == Status::ok);
        joint.predict(change.F, change.G * change.G.t(), Mat(n, 1));
      }
      const Mat H = draw(random, 1, n);
      const Mat z = draw(random, 1, 1);
      REQUIRE(smoother.update(kalman::LinearSensor<double, n, 1>(H.as<double, 1, n>(), 0.25),
                              z.as<double, 1>()));
      joint.update(H, 0.25L, z);
    }
    ends.push_back(joint.steps() - 1);
    const auto steps = test::smoothed(smoother);
    REQUIRE(steps.size() == ends.size());
    std::size_t unseen = steps.size();
    const auto visit = [&](std::size_t place, const auto& step) {
      REQUIRE(place == --unseen);
      REQUIRE((step.state == steps[place].state && step.covariance == steps[place].covariance));
    };
    REQUIRE(smoother.smooth(visit) == Status::ok);
    REQUIRE(unseen == 0);
    for (std::size_t at = 0; at < ends.size(); ++at) {
      REQUIRE(test::close(steps[at].state, joint.state(ends[at]), test::rounding<double>));
      REQUIRE(
          test::close(steps[at].covariance, joint.covariance(ends[at]), test::rounding<double>));
    }
  }
}

}  // namespace moved_factor_random_test
