// Threads step the parts of one bank at once, for ThreadSanitizer to watch.

#include <kalman/filters/bank.hpp>
#include <kalman/models/function.hpp>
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

// A function model, missing components and readings with their own R take other paths.
void functions_in_parts() {
  using kalman::Status;
  const Inputs<float, 3, 2> in;
  const auto sensor = kalman::make_sensor(
      [&](const auto& x) {
        return (in.H.cast<typename std::decay_t<decltype(x)>::Scalar>() * x).eval();
      },
      (2 * in.R).eval());
  const auto process = kalman::LinearProcess<float, 3, 1>(in.F, (2 * in.Q).eval(), in.b)
                           .with_noise([&](const auto&) { return in.Q; });
  const kalman::Vector<float, 2> missing =
      kalman::Vector<float, 2>::Constant(non_finite<float>()[0]);
  const auto is_missing = [](const kalman::Track& track) { return track.slot() % 7 == 0; };

  kalman::FilterBank<float, 3> bank;
  kalman::BankReadings<float, 2> scan;
  std::vector<kalman::Track> tracks(201);
  for (kalman::Track& track : tracks) {
    track = bank.add(in.x0, in.P0);
    CHECK(scan.set(track, is_missing(track) ? missing : in.z, in.R) == Status::ok);
  }

  std::array<bool, parts> made{};
  in_parallel([&](kalman::BankPart part) {
    made[static_cast<std::size_t>(part.index)] =
        bank.predict(process, 1, part) && bank.update(sensor, scan, kalman::skip_missing, part);
  });

  CHECK(made[0] && made[1] && made[2]);
  for (const kalman::Track& track : tracks) {
    const bool unread = is_missing(track);
    CHECK(bank.status(track) == Status::ok);
    CHECK(matches(bank.state(track)->data(), unread ? in.exact.predicted_x : in.exact.x));
    CHECK(matches(bank.covariance(track)->data(), unread ? in.exact.predicted_P : in.exact.P));
  }
}

}  // namespace
}  // namespace portability

int main() {
  portability::bank_in_parts();
  portability::functions_in_parts();
  return portability::verdict();
}
