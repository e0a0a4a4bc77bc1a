// Compiled twice, with different instruction sets and another name for UNIT, into one program. If
// the two shared a symbol that depends on the flags, one would run the other's code.

#include <kalman/filters/linear.hpp>

#include "check.hpp"

namespace portability {

void plain();
void wide();

#ifdef UNIT
void UNIT() {
  const Inputs<double, 3, 2> in;
  kalman::KalmanFilter<double, 3> filter(in.x0, in.P0);
  CHECK(filter.predict(kalman::LinearProcess<double, 3, 1>(in.F, in.Q, in.b), 1.0) ==
        kalman::Status::ok);
  CHECK(static_cast<bool>(filter.update(kalman::LinearSensor<double, 3, 2>(in.H, in.R), in.z)));
  CHECK(holds(filter, in.exact.x, in.exact.P));
}
#endif

}  // namespace portability

#ifdef WITH_MAIN
int main() {
  portability::plain();
  portability::wide();
  return portability::verdict();
}
#endif
