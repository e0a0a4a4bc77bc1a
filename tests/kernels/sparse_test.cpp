// The sparse kernels against the long-double filter, with SIMD and without.
#include "kernels/sparse_cases.hpp"
#include "support/catch.hpp"

namespace test {
namespace {

TEST_CASE("sparse models, found or declared, give the dense result") {
  sparse_cases::check_all(trials(12), [](bool passed, const std::string& what) {
    INFO(what);
    CHECK(passed);
  });
}

}  // namespace
}  // namespace test
