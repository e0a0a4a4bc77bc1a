// The headers compile, and work, among the macros and names of Arduino, termios, Windows,
// <complex.h>, Qt and Xlib. This is a program of its own, so that the macros come first.
#define F(text) flash_string(text)
#define B0 0
#define B1 1
#define PI 3.1415926535897932384626433832795
#define min(a, b) ((a) < (b) ? (a) : (b))
#define max(a, b) ((a) > (b) ? (a) : (b))
#define abs(x) ((x) > 0 ? (x) : -(x))
#define round(x) ((x) >= 0 ? (long)((x) + 0.5) : (long)((x)-0.5))
#define sq(x) ((x) * (x))
#define radians(angle) ((angle)*PI / 180)
#define degrees(angle) ((angle)*180 / PI)
#define bit(b) (1UL << (b))
#define word(...) make_word(__VA_ARGS__)
#define near
#define far
#define small char
#define I (__extension__ 1.0iF)
#define slots
#define signals public
#define emit
#define Status int
#define None 0L
#define Success 0
#define Complex 0

struct State {
  double level;
};

#include <kalman/core/types.hpp>
#undef M_PI
#include <kalman/kalman.hpp>

#if !defined(F) || !defined(B0) || !defined(B1) || !defined(PI) || !defined(min) || \
    !defined(max) || !defined(abs) || !defined(I) || !defined(slots) || !defined(Status)
#error "the headers must leave the user's macros defined"
#endif

using namespace kalman;

// From x = 0 and P = Q = R = 1, a predict and the reading 3 give x = 2.
template <class AnyFilter>
bool works() {
  const auto same = [](const auto& x) { return x; };
  AnyFilter filter(0, 1, 1, 1);
  if (filter.predict(same) != StatusCode::ok || !filter.update(same, 3)) return false;
  const State state{filter.state()[0]};
  return abs(state.level - 2) < 1e-12;
}

// The calls whose names are taken have a second spelling.
bool can_be_spelt() {
  FilterBank<double, 1> bank;
  return bank.add(0.0, 1.0) && bank.slot_count() > 0 && (Angle<double>(1).radians)() == 1;
}

int main() {
  const bool all = works<ExtendedKalmanFilter<double, 1, 1>>() &&
                   works<UnscentedKalmanFilter<double, 1, 1>>() && can_be_spelt();
  return all ? 0 : 1;
}
