// leave_one_out and on_each, against making the update without each reading in turn.
#include <algorithm>

#include "support/allocations.hpp"
#include "support/filters.hpp"

namespace test::leaving {
namespace {

constexpr int n = 3;

// What on_each told of a reading.
struct Told {
  Status status = Status::no_model;
  Eigen::Vector2d residual = Eigen::Vector2d::Zero();
  Real nis = 0;
  Real log_likelihood = 0;
  int turn = -1;
};

// The rounds by brute force. `judge(kept, k)` gives reading k against those that are kept.
struct Verdicts {
  std::vector<bool> kept;
  std::vector<Innovation> said;
  int dropped = 0;
  bool close_call = false;  // whether rounding could decide otherwise
  bool too_many = false;

  template <class Judge>
  Verdicts(std::size_t count, Real limit, int most, const Judge& judge)
      : kept(count, true), said(count) {
    while (true) {
      std::vector<std::pair<Real, std::size_t>> ranks{{limit, count}};
      for (std::size_t k = 0; k < count; ++k) {
        said[k] = judge(kept, k);
        if (kept[k]) ranks.emplace_back(said[k].nis, k);
      }
      std::sort(ranks.rbegin(), ranks.rend());
      close_call = close_call || (ranks.size() > 1 && ranks[1].first > 0.99 * ranks[0].first);
      too_many = ranks[0].second < count && dropped == most;
      if (ranks[0].second == count || too_many) return;
      kept[ranks[0].second] = false;
      ++dropped;
    }
  }

  // The tolerance is in standard deviations.
  template <class Result>
  void check(const Result& result, const std::vector<Told>& told, Real tolerance) const {
    REQUIRE(result.status() ==
            (too_many || dropped == static_cast<int>(kept.size()) ? Status::gated : Status::ok));
    CHECK(result.gated() == (too_many ? static_cast<int>(kept.size()) : dropped));
    for (std::size_t k = 0; k < kept.size(); ++k) {
      CAPTURE(k);
      CHECK(told[k].turn == static_cast<int>(k));
      CHECK(told[k].status == (kept[k] && !too_many ? Status::ok : Status::gated));
      CHECK(within(std::sqrt(told[k].nis), std::sqrt(said[k].nis), tolerance));
      CHECK(within(told[k].log_likelihood, said[k].log_likelihood,
                   tolerance * (1 + std::sqrt(said[k].nis))));
      CHECK(within(told[k].residual[0], said[k].residual(0), tolerance * std::sqrt(said[k].S(0))));
    }
  }
};

// Calls update_many on the numbers of the readings, and notes what on_each tells.
template <class Filter, class ToReading, class... Options>
auto update_and_tell(Filter& filter, std::vector<Told>& told, const ToReading& to_reading,
                     const Options&... options) {
  std::vector<std::size_t> numbers;
  for (std::size_t k = 0; k < told.size(); ++k) numbers.push_back(k);
  const auto note = [&told, turn = 0](std::size_t k, const auto& one) mutable {
    told[k] = {one.status(), {one.residual()[0], 0}, one.nis(), one.log_likelihood(), turn++};
  };
  const std::size_t before = allocations();
  const auto result = filter.update_many(numbers, to_reading, kalman::on_each(note), options...);
  const std::size_t after = allocations();
  CHECK(after == before);
  return result;
}

struct Pair {
  Mat H, R, z;
};

using InFloat = kalman::KalmanFilter<float, n, 0, 0, SquareRoot>;
using InDouble = kalman::KalmanFilter<double, n>;

TEMPLATE_TEST_CASE("each reading is judged against all the others", "", InDouble, InFloat) {
  using T = typename TestType::Scalar;
  Random random(1);
  for (int trial = 0; trial < trials(200); ++trial) {
    // The last state is a vague clock, which all readings see, or only the first.
    ReferenceFilter start{Mat(n, 1), diagonal({1, 4, std::exp2(random.below(20))})};
    std::vector<Pair> pairs;
    for (int k = 1 + random.below(12); k > 0; --k) {
      Pair pair{random_matrix(random, 2, n), random_covariance(random, 2), {}};
      pair.z = random_matrix(random, 2, 1, random.chance(0.25) ? 30 : 1);
      for (int i = 0; i < 2; ++i) pair.H(i, n - 1) = trial % 3 > 0 || pairs.empty() ? 1 : 0;
      if (random.chance(0.2)) pair.z(1) = nan;
      pairs.push_back(pair);
    }
    const auto apply = [](ReferenceFilter& filter, const Pair& pair) {
      if (std::isnan(pair.z(1))) return filter.update(pair.H.pick({0}), pair.R(0, 0), pair.z(0));
      return filter.update(pair.H, pair.R, pair.z);
    };
    const auto fit = [&](const std::vector<bool>& kept, std::size_t without) {
      ReferenceFilter filter = start;
      for (std::size_t k = 0; k < pairs.size(); ++k) {
        if (kept[k] && k != without) apply(filter, pairs[k]);
      }
      return filter;
    };
    const int most = random.below(5);
    const Verdicts expected(pairs.size(), 12, most, [&](const auto& kept, std::size_t k) {
      ReferenceFilter others = fit(kept, k);
      return apply(others, pairs[k]);
    });
    if (expected.close_call) continue;

    std::vector<decltype(kalman::reading(kalman::LinearSensor<T, n, 2>(), Vector<T, 2>()))> given;
    for (const Pair& pair : pairs) {
      const kalman::LinearSensor<T, n, 2> sensor(pair.H.as<T, 2, n>(), pair.R.as<T, 2, 2>());
      given.push_back(kalman::reading(sensor, pair.z.as<T, 2>()));
    }
    CAPTURE(trial);
    TestType filter(start.x.as<T, n>(), start.P.as<T, n, n>());
    std::vector<Told> told(pairs.size());
    const auto result = update_and_tell(
        filter, told, [&](std::size_t k) { return given[k]; }, kalman::skip_missing, Gate::nis(12),
        kalman::leave_one_out(most));
    // Outliers are up to 100 standard deviations. The reference's own P loses 20 of its 64 bits.
    const Real tolerance = 100 * rounding<T>;
    expected.check(result, told, tolerance);
    const ReferenceFilter after = expected.too_many ? start : fit(expected.kept, pairs.size());
    CHECK(within(filter.state(), after.x, tolerance));
    CHECK(close_covariance(filter.covariance(), after.P, tolerance));
  }
}

// Ranges from beacons, with a clock.
struct Ranges {
  std::vector<Eigen::Vector2d> beacons;
  std::vector<double> z;

  template <class X>
  static auto range(const X& x, const Eigen::Vector2d& beacon) {
    using std::hypot;
    return hypot(x[0] - beacon[0], x[1] - beacon[1]) + x[2];
  }

  explicit Ranges(Random& random) {
    const Eigen::Vector3d truth = random.normal_vector<Eigen::Vector3d>(5);
    for (int k = 0; k < 6; ++k) {
      const double angle = k + random.uniform();
      beacons.emplace_back(60 * std::cos(angle), 60 * std::sin(angle));
      z.push_back(range(truth, beacons.back()) + random.normal(k == 2 ? 20 : 1));
    }
  }

  auto operator()(std::size_t k) const {
    const auto h = [beacon = beacons[k]](const auto& x) { return range(x, beacon); };
    return kalman::reading(kalman::make_sensor(h, 1.0), z[k]);
  }

  // Reading k as it is linearised at x.
  Innovation apply(ReferenceFilter& filter, std::size_t k, const Mat& x) const {
    const Real dx = x(0) - beacons[k][0];
    const Real dy = x(1) - beacons[k][1];
    const Real distance = std::hypot(dx, dy);
    const Mat H{{dx / distance, dy / distance, 1}};
    return filter.update(H, 1, z[k] - distance - x(2) + (H * x)(0));
  }
};

const Mat prior = diagonal({25, 25, 1024});

TEST_CASE("iterated readings are judged at the optimum") {
  Random random(2);
  for (int trial = 0; trial < trials(30); ++trial) {
    const Ranges ranges(random);
    const auto fit = [&](const std::vector<bool>& kept, std::size_t without, const Mat& x) {
      ReferenceFilter filter{Mat(n, 1), prior};
      for (std::size_t k = 0; k < kept.size(); ++k) {
        if (kept[k] && k != without) ranges.apply(filter, k, x);
      }
      return filter;
    };
    const auto optimum = [&](const std::vector<bool>& kept) {
      Mat x(n, 1);
      for (int pass = 0; pass < 40; ++pass) x = fit(kept, 6, x).x;
      return x;
    };
    const Verdicts expected(6, 9, 2, [&](const auto& kept, std::size_t k) {
      const Mat x = optimum(kept);
      ReferenceFilter others = fit(kept, k, x);
      return ranges.apply(others, k, x);
    });
    if (expected.close_call) continue;

    CAPTURE(trial);
    kalman::ExtendedKalmanFilter<double, n> filter(Eigen::Vector3d::Zero(),
                                                   prior.as<double, n, n>());
    std::vector<Told> told(6);
    const auto result = update_and_tell(filter, told, ranges, Gate::nis(9),
                                        kalman::leave_one_out(2), kalman::Iterations::at_most(40));
    // The cost cannot tell a step under the root of its rounding.
    const Real tolerance = std::sqrt(rounding<double>);
    expected.check(result, told, tolerance);
    if (result) CHECK(within(filter.state(), optimum(expected.kept), tolerance));
  }
}

TEST_CASE("sigma points judge a reading by its joint distribution with the others") {
  Random random(3);
  for (int trial = 0; trial < trials(30); ++trial) {
    const Ranges ranges(random);
    kalman::UnscentedKalmanFilter<double, n> filter(Eigen::Vector3d::Zero(),
                                                    prior.as<double, n, n>());

    // The unscented transform as textbooks have it, with alpha = 1, beta = 2 and kappa = 0.
    const auto image = [&](const Mat& x) {
      Mat out(6, 1);
      for (int k = 0; k < 6; ++k)
        out(k) = Ranges::range(x.as<Real, n>(), *(ranges.beacons.begin() + k));
      return out;
    };
    std::vector<Mat> images;
    Mat mean(6, 1);
    for (int j = 0; j < 2 * n; ++j) {
      const Real length = (j < n ? 1 : -1) * std::sqrt(n * prior(j % n, j % n));
      mean = mean +
             (Real{0.5} / n) * images.emplace_back(image(length * identity(n).pick({j % n}).t()));
    }
    const Mat centre = image(Mat(n, 1)) - mean;
    Mat joint = 2 * (centre * centre.t());
    for (const Mat& one : images)
      joint = joint + (Real{0.5} / n) * ((one - mean) * (one - mean).t());

    const Verdicts expected(6, 9, 2, [&](const auto& kept, std::size_t judged) {
      ReferenceFilter readings{mean, joint};
      const auto apply = [&](std::size_t k) {
        return readings.update(identity(6).pick({static_cast<int>(k)}), 1, ranges.z[k]);
      };
      for (std::size_t k = 0; k < 6; ++k) {
        if (kept[k] && k != judged) apply(k);
      }
      return apply(judged);
    });
    if (expected.close_call) continue;

    CAPTURE(trial);
    std::vector<Told> told(6);
    // The ranges are some 100 standard deviations long.
    expected.check(update_and_tell(filter, told, ranges, Gate::nis(9), kalman::leave_one_out(2)),
                   told, 100 * rounding<double>);
  }
}

}  // namespace
}  // namespace test::leaving
