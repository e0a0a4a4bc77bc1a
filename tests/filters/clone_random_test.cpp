// Random runs with clones, against a dense filter in long double.
#include <kalman/filters/linear.hpp>
#include <kalman/filters/multiple_model.hpp>
#include <kalman/history/smoother.hpp>

#include "history/joint_gaussian.hpp"
#include "support/checks.hpp"
#include "support/seeded.hpp"

namespace clone_random_test {

using kalman::Status;
using test::Mat;
constexpr int n = 6;

template <class T, class Form>
using Filter = kalman::KalmanFilter<T, n, 0, 0, Form>;

// Sixteenths, which float holds exactly, as it does their products. No two axes are coupled.
Mat draw(test::Random& random, int rows, int axes) {
  Mat a(rows, n);
  for (int i = 0; i < rows; ++i) {
    for (int j = i % axes; j < n; j += axes) a(i, j) = (random.below(17) - 8) / 16.0L;
  }
  return a;
}

Mat draw_covariance(test::Random& random, int axes) {
  const Mat root = draw(random, n, axes);
  return root * root.t() + 0.25L * test::identity(n);
}

struct Clone {
  kalman::Entries<2> from{};
  kalman::Entries<2> to{};
  Mat F = test::identity(n);
  bool valid = false;

  Clone(test::Random& random, int axes) {
    for (int& row : from.rows) row = random.below(n);
    for (int& row : to.rows) row = random.below(n);
    valid = from[0] != from[1] && to[0] != to[1];
    for (int u = 0; u < 2; ++u) {
      valid = valid && to[u] != from[0] && to[u] != from[1] && to[u] % axes == from[u] % axes;
      F(to[u], to[u]) = 0;
      F(to[u], from[u]) = 1;
    }
  }
};

// Steps a filter and the joint Gaussian alike. That has a step of its own for each clone, so this
// returns the last of its steps within each of the filter's.
template <class AnyFilter>
std::vector<int> run(AnyFilter& kf, test::JointGaussian& joint, test::Random& random, int axes) {
  using T = typename AnyFilter::Scalar;
  std::vector<int> ends;
  for (int step = 0; step < 3; ++step) {
    for (int done = 0, wanted = 1 + random.below(2); done < wanted;) {
      const Clone clone(random, axes);
      const auto before = test::bytes_of(kf);
      REQUIRE(kf.clone(clone.from, clone.to) ==
              (clone.valid ? Status::ok : Status::invalid_argument));
      if (!clone.valid) {
        REQUIRE(test::bytes_of(kf) == before);
        continue;
      }
      joint.predict(clone.F, Mat(n, n), Mat(n, 1));
      ++done;

      const Mat H = draw(random, 1, axes);
      const Mat z = draw(random, 1, 1).pick({0}, {0});
      REQUIRE(kf.update(kalman::LinearSensor<T, n, 1>(H.as<T, 1, n>(), T(0.25)), z.as<T, 1>()));
      joint.update(H, 0.25L, z);
      const int last = joint.steps() - 1;
      REQUIRE(test::within(kf.state(), joint.state(last), test::rounding<T>));
      REQUIRE(test::close(kf.covariance(), joint.covariance(last), test::rounding<T>));
    }
    ends.push_back(joint.steps() - 1);

    const Mat F = test::identity(n) + 0.5L * draw(random, n, axes);
    const Mat Q = random.chance(0.3) ? Mat(n, n) : draw_covariance(random, axes);
    REQUIRE(kf.predict(kalman::LinearProcess<T, n>(F.as<T, n, n>(), Q.as<T, n, n>())) ==
            Status::ok);
    joint.predict(F, Q, Mat(n, 1));
  }
  return ends;
}

// Calls body(filter, joint Gaussian, random) from many starts.
template <class T, class Form, class Body>
void from_random_starts(int axes, const Body& body) {
  test::Random random(7);
  for (int trial = 0; trial < test::trials(40); ++trial) {
    CAPTURE(trial);
    const Mat x = draw(random, 1, 1).t();
    const Mat P = draw_covariance(random, axes);
    Filter<T, Form> kf(x.as<T, n>(), P.as<T, n, n>());
    test::JointGaussian joint(x, P);
    body(kf, joint, random);
  }
}

template <class T, class Form>
void check_form(int axes) {
  from_random_starts<T, Form>(
      axes, [&](auto& kf, auto& joint, test::Random& random) { run(kf, joint, random, axes); });
}

TEST_CASE("clone agrees with a dense filter in every form") {
  check_form<float, kalman::Joseph>(1);
  check_form<double, kalman::SquareRoot>(1);
  check_form<double, kalman::PerAxis<2, kalman::Standard>>(2);
}

TEST_CASE("smoothing is exact across clones") {
  from_random_starts<double, kalman::SquareRoot>(1, [](auto& kf, auto& joint, auto& random) {
    kalman::Smoother smoother(kf);
    const std::vector<int> ends = run(smoother, joint, random, 1);
    const auto steps = test::smoothed(smoother);
    for (std::size_t k = 0; k < ends.size(); ++k) {
      REQUIRE(test::within(steps[k].state, joint.state(ends[k]), test::rounding<double>));
      REQUIRE(test::close(steps[k].covariance, joint.covariance(ends[k]), test::rounding<double>));
    }
  });
}

TEST_CASE("a mixture clones in every mode") {
  from_random_starts<float, kalman::Joseph>(1, [](auto& kf, auto&, auto& random) {
    const Filter<float, kalman::Joseph> other(
        draw(random, 1, 1).t().template as<float, n>(),
        draw_covariance(random, 1).template as<float, n, n>());
    kalman::MultipleModelFilter imm(kalman::Matrix<float, 2>::Identity(),
                                    kalman::vector(0.25F, 0.75F), kf, other);
    const Clone clone(random, 1);
    const Mat F = clone.valid ? clone.F : test::identity(n);
    REQUIRE(imm.clone(clone.from, clone.to) ==
            (clone.valid ? Status::ok : Status::invalid_argument));
    for (int mode = 0; mode < 2; ++mode) {
      const auto& before = mode == 0 ? kf : other;
      REQUIRE(Mat(imm.filter(mode).state()) == F * Mat(before.state()));
      REQUIRE(Mat(imm.filter(mode).covariance()) == F * Mat(before.covariance()) * F.t());
    }
  });
}

}  // namespace clone_random_test
