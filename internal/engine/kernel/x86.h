// What the kernels need of AVX2, or of AVX-512 if WIDE is set, beyond the compiler's vector arithmetic.
#include <immintrin.h>

#if WIDE
#define TARGET __attribute__((target("avx512f,avx512dq,avx512vl,avx2,fma")))
#define BYTES 64
#define REGISTERS 32
#define INTRINSIC(name) _mm512_##name
#else
#define TARGET __attribute__((target("avx2,fma")))
#define BYTES 32
#define REGISTERS 16
#define INTRINSIC(name) _mm256_##name
#endif
#define LANES 8
#include "types.h"

INLINE vd all_d(double v) { return INTRINSIC(set1_pd)(v); }
INLINE vf all_f(float v) { return INTRINSIC(set1_ps)(v); }
INLINE vd widen(const float *p) { return INTRINSIC(cvtps_pd)(*(const half *)p); }
INLINE half narrow(vd v) { return INTRINSIC(cvtpd_ps)(v); }
INLINE vd sqrt_d(vd v) { return INTRINSIC(sqrt_pd)(v); }
INLINE vf sqrt_f(vf v) { return INTRINSIC(sqrt_ps)(v); }
INLINE vd min_d(vd a, vd b) { return INTRINSIC(min_pd)(a, b); }
INLINE vf min_f(vf a, vf b) { return INTRINSIC(min_ps)(a, b); }
INLINE vd max_d(vd a, vd b) { return INTRINSIC(max_pd)(a, b); }
INLINE vf max_f(vf a, vf b) { return INTRINSIC(max_ps)(a, b); }
INLINE vs min_s(vs a, vs b) { return (vs)_mm256_min_epu16((__m256i)a, (__m256i)b); }
INLINE vs max_s(vs a, vs b) { return (vs)_mm256_max_epu16((__m256i)a, (__m256i)b); }

// Arithmetic on denormal numbers is very slow on some of these processors. flush_denormals makes them zero,
// until restore_denormals is given the mode that it returned.
INLINE unsigned flush_denormals(void) {
	unsigned mode = _mm_getcsr();
	_mm_setcsr(mode | _MM_FLUSH_ZERO_ON);
	return mode;
}

INLINE void restore_denormals(unsigned mode) { _mm_setcsr(mode); }

// load reads the first width lanes of a group. The others are zero.
INLINE group load(const float *p, int width) {
	if (width == LANES) return *(const group *)p;
	if (width == 1) return (group){p[0]};
	return _mm256_zextps128_ps256(width == 2 ? (__m128)_mm_loadl_epi64((const __m128i *)p) : _mm_loadu_ps(p));
}

// store writes the first width lanes of a group.
INLINE void store(float *p, group v, int width) {
	if (width == LANES) *(group *)p = v;
	else if (width == 1) p[0] = v[0];
	else if (width == 2) _mm_storel_epi64((__m128i *)p, (__m128i)_mm256_castps256_ps128(v));
	else _mm_storeu_ps(p, _mm256_castps256_ps128(v));
}

// transpose writes the transpose of a LANES x LANES matrix. The strides count groups.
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
