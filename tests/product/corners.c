/* Input for the preprocessor alone. Each line's expansion is compared with gcc's. */
#define STR(...) #__VA_ARGS__
#define SHOW(...) STR(__VA_ARGS__)
#define CAT(a, b) a##b
#define ID(x) x
#define NOTHING
#define LATER(m) m NOTHING

/* Rescanning, and names that may not expand again. */
#define self self + 1
#define ping(x) pong(x) ping
#define pong(x) ping(x) x
#define open ID(
#define times(a) a * more
#define more(a) times(a)
self ID(ID(self)) ping(1)(2) open 3) times(2)(9)
LATER(ID)(1) ID(LATER(ID)(2)) ID ID(ID)(3) CAT(se, lf) CAT(I, D)(4)
ID
(across
 lines) ID
#define ENDS_THE_SEARCH
(not_an_argument)

/* Pasting, with empty operands. */
#define THREE(a, b, c) [a##b##c]
#define HASHES # ## #
THREE(1, 2, 3) THREE(, 2, 3) THREE(1, , 3) THREE(, , ) THREE(x y, , z w)
CAT(<, <=) CAT(1e, +) CAT(., 5) CAT(L, "wide") CAT(NOTHING, self) SHOW(a HASHES b)
-ID(-) ID(+)+ ID(a)ID(b) ID(1)ID(.) ID(/)ID(*) ID(.)ID(.)ID(.)

/* Space and escapes in strings. */
#define TRAILS(x) a x
#define LEADS(x) NOTHING x
STR(  a   +
  b/**/c  ) STR("q\"\n" '\\' '"') STR() STR(,) STR(<: %>)
SHOW(|TRAILS()|) SHOW(|LEADS(1)|) SHOW(|ID( 1 )|) SHOW(|ID(NOTHING 1 NOTHING)|) SHOW(|NOTHING|)

/* Variable arguments. */
#define GNU(first, rest...) f(first, ##rest)
#define ONLY(...) f(0, ##__VA_ARGS__)
#define OPT(a, ...) f(a __VA_OPT__(,) __VA_ARGS__)
#define GLUE(a, ...) x##__VA_OPT__(a##a 1)##y #__VA_OPT__(a  __VA_ARGS__)
GNU(1) GNU(1, ) GNU(1, 2, (3, 4)) ONLY() ONLY(NOTHING) ONLY(ONLY(1))
OPT(1) OPT(1, ) OPT(1, NOTHING) OPT(1, 2, 3) GLUE(, ) GLUE(, 1) GLUE(2, self)

/* Splices and comments. */
#def\
ine SPL\
ICED "a\
b" +\
= /\
* comment *\
/ 1 // comment \
continued
SPLICED "/* kept */" '//' a/**/b
/* before */ # /* within */ define COMMENTED /* two
lines */ 2
%:define DIGRAPH(a, b) a %:%: b
COMMENTED DIGRAPH(c, d)
#

/* Conditions. */
#define HAS_ID defined(ID)
#if -1 < 0u || 0x8000000000000000 < 0 || (1 ? -1 : 0u) < 0 || 2 + 3 * 4 != 14 || -7 / 2 != -3
wrong
#elif 0 && 1 / 0 || (1 << 63) > 0 || -1 >> 70 != -1 || 4 << -1 != 2 || (0, 0) || ~0u >> 63 != 1
wrong
#elif HAS_ID && defined NOTHING && !defined(absent) && !absent && 010 == 8 && 0b11 == 3
right
#else
wrong
#endif
#if 'a' == 97 && '\n' == 10 && '\x41' == '\101' && 'ab' == 0x6162 && L'\xff' == 255
characters
#endif
#if '\377' < 0
signed_char
#endif
#if 0
don't /* open a comment
"/*" but do /* here
#endif */
#if nested garbage (
#else
#endif
#elifdef ID
elifdef
#endif
ID(
#ifdef ID
    chosen
#else
    dropped
#endif
#define INSIDE 5
    INSIDE
)

/* Headers and queries. */
#define NAME(file) STR(sub/file.h)
#include NAME(named)
#include "sub/beside.h"
#define SYSTEM <stdbool.h>
#include SYSTEM
#if __has_include(<stddef.h>) && __has_include(SYSTEM) && !__has_include("absent.h")
found bool
#endif
__has_attribute(packed) __has_attribute(__noreturn__) __has_attribute(absent)
__has_builtin(__builtin_clzll) __has_builtin(__builtin_assume) __has_builtin(memcpy)

/* Pragmas. */
#define PRAGMA(text) _Pragma(#text)
#define KEPT 1
#pragma push_macro("KEPT")
#undef KEPT
KEPT
#pragma pop_macro("KEPT")
KEPT ID(before PRAGMA(GCC diagnostic ignored "-Wall") after) STR(_Pragma("once"))
#pragma pack(push, KEPT)
#pragma message "line " SHOW(__LINE__)

/* Counters and lines. */
#define TWICE(x) x x __COUNTER__
#define WHERE(x) __LINE__ x
TWICE(__COUNTER__) WHERE(
    __LINE__
) CAT(at_, __LINE__)
#line 500 "other.c"
__LINE__ __FILE__
