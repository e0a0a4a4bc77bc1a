// Brings back the macros that hide_macros.hpp set aside.
#pragma pop_macro("F")
#pragma pop_macro("B0")
#pragma pop_macro("B1")
#pragma pop_macro("PI")
#pragma pop_macro("min")
#pragma pop_macro("max")
#pragma pop_macro("abs")
