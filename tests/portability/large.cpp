// Checks a linear or an extended filter of STATES states and READINGS readings against the exact
// answer, and prints the bytes of the object and of the stack that it needs.

#include <pthread.h>

#include <algorithm>
#include <kalman/filters/extended.hpp>
#include <kalman/filters/linear.hpp>
#include <memory>

#include "check.hpp"

#ifndef STATES
#define STATES kalman::max_size
#endif
#ifndef READINGS
#define READINGS 6
#endif
#ifndef FORM
#define FORM Joseph
#endif

namespace portability {
namespace {

constexpr int n = STATES;
constexpr int m = READINGS;

// Does the work in a thread whose stack is painted, and finds how deep the paint is gone.
template <class Work>
std::ptrdiff_t stack_of(Work work) {
  constexpr unsigned char paint = 0xa5;
  std::vector<unsigned char> stack(std::size_t{32} << 20U, paint);
  const auto start = [](void* given) -> void* {
    (*static_cast<Work*>(given))();
    return nullptr;
  };
  pthread_attr_t attributes;
  pthread_t thread{};
  CHECK(pthread_attr_init(&attributes) == 0 &&
        pthread_attr_setstack(&attributes, stack.data(), stack.size()) == 0 &&
        pthread_create(&thread, &attributes, start, &work) == 0 &&
        pthread_join(thread, nullptr) == 0 && pthread_attr_destroy(&attributes) == 0);
  return stack.end() - std::find_if(stack.begin(), stack.end(), [](int c) { return c != paint; });
}

void large_filter() {
  const auto inputs = std::make_unique<Inputs<double, n, m>>();
  const Inputs<double, n, m>& in = *inputs;
#ifdef EXTENDED
  using Filter = kalman::ExtendedKalmanFilter<double, n, m, 0, kalman::FORM>;
  const auto make = [&] { return std::make_unique<Filter>(in.x0, in.P0, in.Q, in.R); };
  const auto step = [&](Filter& filter) {
    return filter.predict([&](const auto& x) { return in.F * x + in.b; }) == kalman::Status::ok &&
           filter.update([&](const auto& x) { return in.H * x; }, in.z);
  };
#else
  using Filter = kalman::KalmanFilter<double, n, m, 1, kalman::FORM>;
  const auto make = [&] {
    return std::make_unique<Filter>(in.x0, in.P0,
                                    kalman::LinearProcess<double, n, 1>(in.F, in.Q, in.b),
                                    kalman::LinearSensor<double, n, m>(in.H, in.R));
  };
  const auto step = [&](Filter& filter) {
    return filter.predict(1) == kalman::Status::ok && filter.update(in.z);
  };
#endif
  std::unique_ptr<Filter> filter;
  const std::ptrdiff_t idle = stack_of([] {});
  const std::ptrdiff_t to_build = stack_of([&] { filter = make(); }) - idle;
  const std::ptrdiff_t to_step = stack_of([&] { CHECK(step(*filter)); }) - idle;
  CHECK(holds(*filter, in.exact.x, in.exact.P));
  std::printf("object %zu, stack to build %td, stack to step %td\n", sizeof(Filter), to_build,
              to_step);
}

}  // namespace
}  // namespace portability

int main() {
  portability::large_filter();
  return portability::verdict();
}
