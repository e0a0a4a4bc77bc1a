// A model may return `A * x + b`, an Eigen expression that refers to its argument. The answer must
// be the same at every level of optimisation, and AddressSanitizer must find nothing dangling.
// Eigen multiplies by one method at 3 states and by another at 12.

#include <kalman/filters/extended.hpp>

#include "check.hpp"

namespace portability {
namespace {

template <int N>
void returned_expression() {
  const Inputs<double, N, 1> in;
  kalman::ExtendedKalmanFilter<double, N> filter(in.x0, in.P0, in.Q);
  CHECK(filter.predict([&](const auto& x) { return in.F * x + in.b; }) == kalman::Status::ok);
  // A prediction in whole numbers does not round at all.
  CHECK(same_bits(filter.state(), in.exact.predicted_x.template as<kalman::Vector<double, N>>()));
  CHECK(same_bits(filter.covariance(),
                  in.exact.predicted_P.template as<kalman::Matrix<double, N>>()));
}

}  // namespace
}  // namespace portability

int main() {
  portability::returned_expression<3>();
  portability::returned_expression<12>();
  return portability::verdict();
}
