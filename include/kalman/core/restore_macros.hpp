// Closes each header: brings back what hide_macros.hpp set aside.
#pragma pop_macro("F")
#pragma pop_macro("B0")
#pragma pop_macro("B1")
#pragma pop_macro("PI")
#pragma pop_macro("min")
#pragma pop_macro("max")
#pragma pop_macro("abs")
#pragma pop_macro("round")
#pragma pop_macro("sq")
#pragma pop_macro("radians")
#pragma pop_macro("degrees")
#pragma pop_macro("I")
#pragma pop_macro("slots")
#pragma pop_macro("signals")
#pragma pop_macro("emit")
#pragma pop_macro("Status")
#pragma pop_macro("None")
#pragma pop_macro("Success")
#pragma pop_macro("Complex")

#if defined(__clang__)
#pragma clang diagnostic pop
#endif
