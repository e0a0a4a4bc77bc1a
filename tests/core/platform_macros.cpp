// The headers compile, and work, among the macros and names of Arduino, termios and Windows. This
// is a program of its own, because nothing but Eigen may be included before the macros.
#include <Eigen/Core>

#undef M_PI
#define F(text) flash_string(text)
#define B0 0
#define B1 1
#define PI 3.1415926535897932384626433832795
#define min(a, b) ((a) < (b) ? (a) : (b))
#define max(a, b) ((a) > (b) ? (a) : (b))
#define abs(x) ((x) > 0 ? (x) : -(x))

struct State {
  double level;
};

#include <kalman/kalman.hpp>

#if !defined(F) || !defined(B0) || !defined(B1) || !defined(PI) || !defined(min) || \
    !defined(max) || !defined(abs)
#error "the headers must leave the user's macros defined"
#endif

using namespace kalman;

// From x = 0 and P = Q = R = 1, a predict and the reading 3 give x = 2.
template <class AnyFilter>
bool works() {
  const auto same = [](const auto& x) { return x; };
  AnyFilter filter(0, 1, 1, 1);
  if (filter.predict(same) != Status::ok || !filter.update(same, 3)) return false;
  const State state{filter.state()[0]};
  return abs(state.level - 2) < 1e-12;
}

int main() {
  return works<ExtendedKalmanFilter<double, 1, 1>>() && works<UnscentedKalmanFilter<double, 1, 1>>()
             ? 0
             : 1;
}
