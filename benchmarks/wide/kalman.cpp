// The rows as a sensor's, with `skip_missing`, and by `linearised`, which validates R every time.

#include <limits>

#include "harness/ours.hpp"
#include "wide/problem.hpp"

namespace bench {
namespace {

template <class Form>
class OurUpdate : public WideUpdate {
 public:
  OurUpdate(const Problem& p, int rows)
      : WideUpdate(p, rows), start_(p.x0, p.P0), filter_(start_) {}

  std::vector<double> estimate() const override {
    return flatten(filter_.state(), filter_.covariance());
  }

 protected:
  kalman::KalmanFilter<double, wide_states, 0, 0, Form> start_, filter_;
};

class BySensor : public OurUpdate<kalman::Joseph> {
 public:
  BySensor(const Problem& p, int rows) : OurUpdate(p, rows), sensor_(p.H, p.R) {
    reading_.setConstant(std::numeric_limits<double>::quiet_NaN());
    reading_.head(rows) = z_;
  }

  void run(int steps) override {
    for (int k = 0; k < steps; ++k) {
      filter_ = start_;
      expect_ok(filter_.update(sensor_, reading_, kalman::skip_missing).status());
      touch(this);
    }
  }

 private:
  kalman::LinearSensor<double, wide_states, most_rows> sensor_;
  kalman::Vector<double, most_rows> reading_;
};

template <class Form>
class Linearised : public OurUpdate<Form> {
 public:
  using OurUpdate<Form>::OurUpdate;

  void run(int steps) override {
    auto& filter = this->filter_;
    const auto rows = kalman::linearised<most_rows>(this->H_, this->R_);
    for (int k = 0; k < steps; ++k) {
      filter = this->start_;
      expect_ok(filter.update(rows, this->z_ - this->H_ * filter.state()).status());
      touch(this);
    }
  }
};

[[maybe_unused]] const bool cases =
    add_wide<BySensor>("kalman_joseph") &&
    add_wide<Linearised<kalman::Joseph>>("kalman_linearised") &&
    add_wide<Linearised<kalman::SquareRoot>>("kalman_linearised_square_root");

}  // namespace
}  // namespace bench
