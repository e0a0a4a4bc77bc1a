// expect: kalman: check_jacobian takes a process or a sensor
#include <kalman/models/check_jacobian.hpp>

bool check() {
  return bool(kalman::check_jacobian([](const auto& x) { return x[0]; }, kalman::vector(1, 2)));
}
