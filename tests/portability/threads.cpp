// Threads step the parts of one bank at once, for ThreadSanitizer to watch.

#include <kalman/filters/bank.hpp>
#include <thread>

#include "check.hpp"

namespace portability {
namespace {

constexpr int parts = 3;

template <class Work>
void in_parallel(const Work& work) {
  std::array<std::thread, parts> threads;
  for (int i = 0; i < parts; ++i)
    threads[static_cast<std::size_t>(i)] = std::thread(work, kalman::BankPart{i, parts});
  for (std::thread& thread : threads) thread.join();
}

void bank_in_parts() {
  using kalman::Status;
  const Inputs<float, 3, 2> in;
  const kalman::LinearProcess<float, 3, 1> process(in.F, in.Q, in.b);
  const kalman::LinearProcess<float, 3> still(
      Table(3, 3, [](int i, int j) { return i == j; }).as<kalman::Matrix<float, 3>>(),
      Table(3, 3, [](int, int) { return 0; }).as<kalman::Matrix<float, 3>>());
  const kalman::LinearSensor<float, 3, 2> sensor(in.H, in.R);
  const kalman::Vector<float, 2> spoilt(non_finite<float>()[0], 0);
  const auto is_spoilt = [](const kalman::Track& track) { return track.slot() % 7 == 0; };

  kalman::FilterBank<float, 3> bank;
  kalman::BankReadings<float, 2> scan;
  std::vector<kalman::Track> tracks(1001);
  for (kalman::Track& track : tracks) {
    track = bank.add(in.x0, in.P0);
    CHECK(scan.set(track, is_spoilt(track) ? spoilt : in.z) == Status::ok);
  }

  std::array<std::size_t, parts> refused{};
  in_parallel([&](kalman::BankPart part) {
    if (bank.predict(process, 1, part))
      refused[static_cast<std::size_t>(part.index)] =
          bank.step(still, sensor, scan, part).refused();
  });

  CHECK(refused[0] + refused[1] + refused[2] == 143);
  for (const kalman::Track& track : tracks) {
    const bool bad = is_spoilt(track);
    CHECK(bank.status(track) == (bad ? Status::not_finite : Status::ok));
    CHECK(matches(bank.state(track)->data(), bad ? in.exact.predicted_x : in.exact.x));
    CHECK(matches(bank.covariance(track)->data(), bad ? in.exact.predicted_P : in.exact.P));
  }
}

}  // namespace
}  // namespace portability

int main() {
  portability::bank_in_parts();
  return portability::verdict();
}
