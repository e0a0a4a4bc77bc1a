// A step succeeds and leaves a covariance, or leaves the filter bit for bit as it was.
#include <cmath>

#include "support/any_filter.hpp"

namespace test {
namespace {

// Calls body(a) with each entry of the matrix in turn NaN, infinite and minus infinite.
template <class Body>
void each_spoilt(const Mat& sound, const Body& body) {
  for (const double poison : {nan, inf, -inf}) {
    for (int i = 0; i < sound.rows(); ++i) {
      for (int j = 0; j < sound.cols(); ++j) {
        Mat spoilt = sound;
        spoilt(i, j) = poison;
        CAPTURE(spoilt);
        body(spoilt);
      }
    }
  }
}

// A filter that has taken a step, and a check that a refusal has left it alone.
struct Running {
  explicit Running(const Kind& kind) : filter(kind.make(s)) {
    REQUIRE(filter->predict() == Status::ok);
    REQUIRE(filter->update(z).status == Status::ok);
    before = filter->bytes();
  }

  void refuses(Status answer, Status cause) const {
    CHECK(answer == cause);
    CHECK(filter->bytes() == before);
  }

  Random random{21};
  System s = random_system(random, 3, 3);
  Mat z = random_matrix(random, 3);
  std::unique_ptr<AnyFilter> filter;
  std::vector<unsigned char> before;
};

TEST_CASE("NaN or infinity in any entry of any argument changes nothing") {
  FOR_EVERY_KIND(kind);
  const Running run(kind);
  AnyFilter& filter = *run.filter;
  const System& s = run.s;
  const auto refused = [&](Status answer) { run.refuses(answer, Status::not_finite); };

  each_spoilt(1, [&](const Mat& u) { refused(filter.predict(u(0))); });
  each_spoilt(1, [&](const Mat& u) { refused(filter.predict({s.F, s.Q, s.B}, u(0))); });
  each_spoilt(s.F, [&](const Mat& F) { refused(filter.predict({F, s.Q})); });
  each_spoilt(s.Q, [&](const Mat& Q) { refused(filter.predict({s.F, Q})); });
  each_spoilt(s.B, [&](const Mat& B) { refused(filter.predict({s.F, s.Q, B})); });
  each_spoilt(run.z, [&](const Mat& z) {
    refused(filter.update(z).status);
    refused(filter.update({s.H, s.R}, z, Gate::probability(0.9)).status);
    refused(filter.score({s.H, s.R}, z, {}).status);
  });
  each_spoilt(s.H, [&](const Mat& H) { refused(filter.update({H, s.R}, run.z).status); });
  each_spoilt(s.R, [&](const Mat& R) { refused(filter.update({s.H, R}, run.z).status); });
  each_spoilt(s.x0, [&](const Mat& x) { refused(filter.reset(x, s.P0)); });
  each_spoilt(s.P0, [&](const Mat& P) { refused(filter.reset(s.x0, P)); });
  refused(filter.update_skipping({s.H, s.R}, Eigen::Vector3d(nan, inf, 1), {}).status);
  CHECK(filter.allocations() == 0);
}

TEST_CASE("NaN or infinity in a matrix given to the constructor is remembered") {
  FOR_EVERY_KIND(kind);
  for (Mat System::*member :
       {&System::x0, &System::P0, &System::F, &System::Q, &System::B, &System::H, &System::R}) {
    System s = unit_system(2);
    each_spoilt(Mat(s.*member), [&](const Mat& spoilt) {
      s.*member = spoilt;
      const auto filter = kind.make(s);
      CHECK(filter->status() == Status::not_finite);
      const bool in_sensor = member == &System::H || member == &System::R;
      CHECK((in_sensor ? filter->update(Mat(2, 1)).status : filter->predict()) ==
            Status::not_finite);
    });
  }
}

TEST_CASE("finite arguments whose result overflows change nothing") {
  FOR_EVERY_KIND(kind);
  const Real huge = kind.largest() / 2;
  const Mat I = identity(3);
  for (int i = 0; i < 3; ++i) {
    CAPTURE(i);
    const Mat unit = I.pick({i}).t();
    const Mat corner = unit * unit.t();
    const auto refused = [&](const Mat& x, const Mat& P, const auto& step) {
      const auto filter = kind.bare(x, P);
      REQUIRE(filter->status() == Status::ok);
      const auto before = filter->bytes();
      CHECK(step(*filter) == Status::not_finite);
      CHECK(filter->bytes() == before);
    };
    // In turn: x, P and B u in a predict; the residual, the NIS, S and x in an update.
    refused(huge * unit, I, [&](AnyFilter& f) { return f.predict({4 * I, I}); });
    refused(unit, I + huge * corner, [&](AnyFilter& f) { return f.predict({4 * I, I}); });
    refused(unit, I, [&](AnyFilter& f) { return f.predict({I, I, 4 * unit}, huge); });
    refused(huge * unit, I, [&](AnyFilter& f) {
      return f.update({I, I}, -1.5L * huge * unit).status;
    });
    refused(unit, I, [&](AnyFilter& f) { return f.update({I, I}, huge * unit).status; });
    refused(unit, I + huge * corner, [&](AnyFilter& f) {
      return f.update({4 * I, I}, unit).status;
    });
    if (kind.method == Method::unscented) continue;  // a spread this small is lost beside x
    const Real root = std::sqrt(huge);
    refused(1.9L * huge * unit, I + huge * corner, [&](AnyFilter& f) {
      return f.update({1 / root * unit.t(), 0}, 2.9L * root).status;
    });
  }
}

TEST_CASE("gated, singular and invalid steps change nothing") {
  FOR_EVERY_KIND(kind);
  const Running run(kind);
  AnyFilter& filter = *run.filter;
  const System& s = run.s;
  const Sensor sensor{s.H, s.R};

  run.refuses(filter.update(sensor, 100 * run.z, Gate::probability(0.99)).status, Status::gated);
  run.refuses(filter.update_skipping(sensor, column({nan, 100, 1}), Gate::nis(9)).status,
              Status::gated);
  run.refuses(filter.update(sensor, run.z, Gate::probability(99.0)).status,
              Status::invalid_argument);
  run.refuses(filter.update({Mat(3, 3), Mat(3, 3)}, run.z).status, Status::singular);
  run.refuses(filter.update({s.H, -1 * s.R}, run.z).status, Status::not_a_covariance);
  run.refuses(filter.predict({s.F, s.F}), Status::not_a_covariance);
  run.refuses(filter.reset(s.x0, -1 * s.P0), Status::not_a_covariance);
  run.refuses(
      filter.update_skipping(sensor, column({nan, nan, nan}), Gate::probability(0.5)).status,
      Status::ok);
}

TEST_CASE("whatever a filter is fed, it holds a covariance") {
  FOR_EVERY_KIND(kind);
  Random random(22);
  const auto noise = [&](int size) {
    const int rank = static_cast<int>(random.uniform(0, size + 1));
    const Real scale = std::pow(10, random.uniform(-6, 6));
    return scale * random_low_rank(random, size, rank);
  };

  int applied = 0;
  for (int round = 0; round < 60; ++round) {
    const auto filter = kind.bare(Mat(3, 1), noise(3));
    REQUIRE(filter->status() == Status::ok);
    for (int step = 0; step < 8; ++step) {
      CAPTURE(round, step);
      const int m = 1 + (round + step) % 3;
      const System s = random_system(random, 3, m);
      const auto before = filter->bytes();
      const Status status = step % 3 == 2 ? filter->predict({3 * s.F, noise(3)})
                                          : filter->update({s.H, noise(m)}, Mat(m, 1)).status;
      if (status != Status::ok) {
        CHECK(status != Status::not_a_covariance);
        REQUIRE(filter->bytes() == before);
        continue;
      }
      ++applied;
      const Mat P = filter->covariance();
      REQUIRE(P == P.t());  // which NaN and infinity fail too
      REQUIRE(filter->state() == Mat(3, 1));
      for (int i = 0; i < 3; ++i) REQUIRE(P(i, i) >= 0);
    }
  }
  CHECK(applied > 240);
}

}  // namespace
}  // namespace test
