// Vector types and elementary functions. WIDE selects AVX-512 over AVX2.
#include <immintrin.h>
#include <stdint.h>
#include <string.h>

#if WIDE
#define TARGET __attribute__((target("avx512f,avx512dq,avx512vl,avx2,fma")))
#define KERNEL(name) TARGET void name##_avx512
#define BYTES 64
#define INTRINSIC(name) _mm512_##name
#else
#define TARGET __attribute__((target("avx2,fma")))
#define KERNEL(name) TARGET void name##_avx2
#define BYTES 32
#define INTRINSIC(name) _mm256_##name
#endif

#define INLINE static inline __attribute__((always_inline)) TARGET
#define UNROLL _Pragma("GCC unroll 16")
#define VECTOR(name, type, bytes) typedef type name __attribute__((vector_size(bytes), aligned(4), may_alias))

enum { LANES = 8, BATCH = 16, MAX_FACTORS = 32, DOUBLES = BYTES / 8, FLOATS = BYTES / 4 };

VECTOR(group, float, 32); // one site's factors
VECTOR(groupmask, int32_t, 32);
VECTOR(vf, float, BYTES);
VECTOR(vi, int32_t, BYTES);
VECTOR(vu, uint32_t, BYTES);
VECTOR(vd, double, BYTES);
VECTOR(vl, int64_t, BYTES);
VECTOR(half, float, BYTES / 2); // as many floats as a vd has doubles

// BY_COUNT runs a statement with N a constant equal to n, from 1 to 8, so that its loops unroll.
#define COUNT_CASE(n, statement) case n: { enum { N = n }; statement; } break;
#define BY_COUNT(n, s) switch (n) { COUNT_CASE(1, s) COUNT_CASE(2, s) COUNT_CASE(3, s) COUNT_CASE(4, s) \
	COUNT_CASE(5, s) COUNT_CASE(6, s) COUNT_CASE(7, s) COUNT_CASE(8, s) }

INLINE int least(int a, int b) { return a < b ? a : b; }
INLINE void *aligned(void *p) { return (void *)(((uintptr_t)p + 63) & ~(uintptr_t)63); }
INLINE vd all_d(double v) { return INTRINSIC(set1_pd)(v); }
INLINE vf all_f(float v) { return INTRINSIC(set1_ps)(v); }
INLINE vd widen(const float *p) { return INTRINSIC(cvtps_pd)(*(const half *)p); }
INLINE half narrow(vd v) { return INTRINSIC(cvtpd_ps)(v); }
INLINE vf abs_f(vf v) { return (vf)((vi)v & 0x7fffffff); }

INLINE double sum_d(vd v) {
	double sum = 0;
	UNROLL for (int i = 0; i < DOUBLES; i++) sum += v[i];
	return sum;
}

// stream asks for a block's values in order, which memory serves far faster than the scattered reads that follow.
INLINE void stream(const float *field, long lo, long hi) {
	for (long i = lo; i < hi; i += 2) __builtin_prefetch(field + i * LANES, 0, 2);
}

// fold adds the groups that a vector holds.
INLINE group fold(vf v) {
#if WIDE
	return _mm512_castps512_ps256(v) + _mm512_extractf32x8_ps(v, 1);
#else
	return v;
#endif
}

INLINE void add_group(double *sums, group v) {
	UNROLL for (int i = 0; i < LANES; i += DOUBLES) *(vd *)(sums + i) += widen((float *)&v + i);
}

// exp_d is exp(x) for x in [-700, 0], as 2^n times a Taylor series in x - n log 2.
INLINE vd exp_d(vd x) {
	const double rounder = 0x1.8p52;
	vd shifted = x * 1.4426950408889634 + rounder, n = shifted - rounder;
	vd r = x - n * 0.6931471805599453;
	double coefficient = 1.0 / 39916800; // 1/11!
	vd sum = all_d(coefficient);
	UNROLL for (int i = 11; i > 0; i--) sum = sum * r + (coefficient *= i);
	return (vd)((vl)sum + ((vl)shifted << 52));
}

// exp_f is exp(x) for x in [-80, 0].
INLINE vf exp_f(vf x) {
	const float rounder = 0x1.8p23f;
	vf shifted = x * 1.44269504f + rounder, r = x - (shifted - rounder) * 0.69314718f;
	vf sum = (((((r * (1.f / 720) + 1.f / 120) * r + 1.f / 24) * r + 1.f / 6) * r + 0.5f) * r + 1) * r + 1;
	return (vf)((vi)sum + ((vi)shifted << 23));
}

// log_d is log(x) for a positive x = 2^n m, as n log 2 + 2 atanh((m-1)/(m+1)) with m near 1.
INLINE vd log_d(vd x) {
	const int64_t root_half = 0x3fe6a09e667f3bcd, two52 = 0x4330000000000000;
	vl biased = ((vl)x - root_half + ((int64_t)1023 << 52)) >> 52;
	vd m = (vd)((vl)x - ((biased - 1023) << 52)), n = (vd)(biased | two52) - (0x1p52 + 1023);
	vd s = (m - 1) / (m + 1), sum = all_d(1.0 / 15);
	UNROLL for (int i = 13; i > 0; i -= 2) sum = sum * (s * s) + 1.0 / i;
	return n * 0.6931471805599453 + 2 * s * sum;
}

INLINE vf log_f(vf x) {
	vi n = ((vi)x - 0x3f3504f3) >> 23;
	vf m = (vf)((vi)x - (n << 23)), s = (m - 1) / (m + 1), t = s * s;
	vf sum = (((t * (1.f / 9) + 1.f / 7) * t + 0.2f) * t + 1.f / 3) * t + 1;
	return __builtin_convertvector(n, vf) * 0.69314718f + 2 * s * sum;
}

// cos_turns is cos(2 pi t) for |t| < 2^22, as the Taylor series of a sine on a quarter turn.
INLINE vf cos_turns(vf t) {
	const float rounder = 0x1.8p23f;
	vf x = (0.25f - abs_f(t - ((t + rounder) - rounder))) * 6.28318531f, s = x * x;
	return (((((s * (-1.f / 39916800) + 1.f / 362880) * s - 1.f / 5040) * s + 1.f / 120) * s - 1.f / 6) * s + 1) * x;
}

// transpose writes the transpose of an 8 x 8 matrix. The strides count groups.
INLINE void transpose(group *dst, int dst_stride, const group *src, int src_stride) {
	__m256 a[8], b[8];
	UNROLL for (int i = 0; i < 8; i += 2) {
		a[i] = _mm256_unpacklo_ps(src[i * src_stride], src[(i + 1) * src_stride]);
		a[i + 1] = _mm256_unpackhi_ps(src[i * src_stride], src[(i + 1) * src_stride]);
	}
	UNROLL for (int i = 0; i < 4; i++) {
		int from = i / 2 * 4 + i % 2;
		b[2 * i] = _mm256_shuffle_ps(a[from], a[from + 2], 0x44);
		b[2 * i + 1] = _mm256_shuffle_ps(a[from], a[from + 2], 0xee);
	}
	UNROLL for (int i = 0; i < 4; i++) {
		dst[i * dst_stride] = _mm256_permute2f128_ps(b[i], b[i + 4], 0x20);
		dst[(i + 4) * dst_stride] = _mm256_permute2f128_ps(b[i], b[i + 4], 0x31);
	}
}
