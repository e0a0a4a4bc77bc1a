// expect: kalman: a bank takes no continuous process
#include <kalman/filters/bank.hpp>
#include <kalman/models/continuous.hpp>

kalman::BankResult step(kalman::FilterBank<double, 1>& bank) {
  const auto f = [](const auto& x) { return -x[0]; };
  return bank.predict(kalman::make_continuous_process(f, 1.0), 0.1);
}
