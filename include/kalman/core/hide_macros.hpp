// Sets aside the macros of Arduino, termios and Windows while a header includes more of Eigen or of
// the standard library. restore_macros.hpp brings them back. Neither has an include guard.
#pragma push_macro("F")
#pragma push_macro("B0")
#pragma push_macro("B1")
#pragma push_macro("PI")
#pragma push_macro("min")
#pragma push_macro("max")
#pragma push_macro("abs")
#undef F
#undef B0
#undef B1
#undef PI
#undef min
#undef max
#undef abs
