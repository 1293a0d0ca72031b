// What the kernels need of NEON beyond the compiler's vector arithmetic. x86.h describes each function.
#include <arm_neon.h>

#define TARGET
#define BYTES 16
#define REGISTERS 32
#define LANES 4
#include "types.h"

INLINE vd all_d(double v) { return (vd)vdupq_n_f64(v); }
INLINE vf all_f(float v) { return (vf)vdupq_n_f32(v); }
INLINE vd widen(const float *p) { return (vd)vcvt_f64_f32(vld1_f32(p)); }
INLINE half narrow(vd v) { return (half)vcvt_f32_f64((float64x2_t)v); }
INLINE vd sqrt_d(vd v) { return (vd)vsqrtq_f64((float64x2_t)v); }
INLINE vf sqrt_f(vf v) { return (vf)vsqrtq_f32((float32x4_t)v); }
INLINE vd min_d(vd a, vd b) { return (vd)vminnmq_f64((float64x2_t)a, (float64x2_t)b); }
INLINE vf min_f(vf a, vf b) { return (vf)vminnmq_f32((float32x4_t)a, (float32x4_t)b); }
INLINE vd max_d(vd a, vd b) { return (vd)vmaxnmq_f64((float64x2_t)a, (float64x2_t)b); }
INLINE vf max_f(vf a, vf b) { return (vf)vmaxnmq_f32((float32x4_t)a, (float32x4_t)b); }
INLINE vs min_s(vs a, vs b) { return (vs)vminq_u16((uint16x8_t)a, (uint16x8_t)b); }
INLINE vs max_s(vs a, vs b) { return (vs)vmaxq_u16((uint16x8_t)a, (uint16x8_t)b); }

// Denormal numbers cost nothing more on these processors.
INLINE unsigned flush_denormals(void) { return 0; }
INLINE void restore_denormals(unsigned mode) { (void)mode; }

INLINE group load(const float *p, int width) {
	if (width == LANES) return *(const group *)p;
	if (width == 1) return (group){p[0]};
	return (group)vcombine_f32(vld1_f32(p), vdup_n_f32(0));
}

INLINE void store(float *p, group v, int width) {
	if (width == LANES) *(group *)p = v;
	else if (width == 1) p[0] = v[0];
	else vst1_f32(p, vget_low_f32((float32x4_t)v));
}

INLINE void transpose(group *dst, int dst_stride, const group *src, int src_stride) {
	float32x4x2_t even = vzipq_f32((float32x4_t)src[0], (float32x4_t)src[2 * src_stride]);
	float32x4x2_t odd = vzipq_f32((float32x4_t)src[src_stride], (float32x4_t)src[3 * src_stride]);
	UNROLL for (int i = 0; i < 2; i++) {
		float32x4x2_t rows = vzipq_f32(even.val[i], odd.val[i]);
		dst[2 * i * dst_stride] = (group)rows.val[0];
		dst[(2 * i + 1) * dst_stride] = (group)rows.val[1];
	}
}
