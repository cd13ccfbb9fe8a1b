#pragma once
#define HUGE_VAL (__builtin_huge_val())
#define INFINITY (__builtin_inff())
#define NAN (__builtin_nanf(""))
#define M_E 2.718281828459045
#define M_PI 3.141592653589793
#define M_SQRT2 1.4142135623730951
#define isfinite(x) __builtin_isfinite(x)
#define isinf(x) __builtin_isinf(x)
#define isnan(x) __builtin_isnan(x)
#define signbit(x) __builtin_signbit(x)

#define __UNARY(name) double name(double); float name##f(float); long double name##l(long double);
#define __BINARY(name) double name(double, double); float name##f(float, float); \
    long double name##l(long double, long double);
__UNARY(acos) __UNARY(acosh) __UNARY(asin) __UNARY(asinh) __UNARY(atan)
__UNARY(atanh) __UNARY(cbrt) __UNARY(ceil) __UNARY(cos) __UNARY(cosh)
__UNARY(erf) __UNARY(erfc) __UNARY(exp) __UNARY(exp2) __UNARY(expm1)
__UNARY(fabs) __UNARY(floor) __UNARY(lgamma) __UNARY(log) __UNARY(log10)
__UNARY(log1p) __UNARY(log2) __UNARY(nearbyint) __UNARY(rint) __UNARY(round)
__UNARY(sin) __UNARY(sinh) __UNARY(sqrt) __UNARY(tan) __UNARY(tanh)
__UNARY(tgamma) __UNARY(trunc)
__BINARY(atan2) __BINARY(copysign) __BINARY(fdim) __BINARY(fmax) __BINARY(fmin)
__BINARY(fmod) __BINARY(hypot) __BINARY(nextafter) __BINARY(pow) __BINARY(remainder)
#undef __UNARY
#undef __BINARY
double fma(double, double, double);
double frexp(double, int *);
double ldexp(double, int);
double modf(double, double *);
long lrint(double);
long lround(double);
long lroundf(float);
