// Loop macros and elementary functions, in terms of what an instruction set's header defines.

enum { USUAL = 10 }; // the default number of neighbours, for which loops unroll

// BY_COUNT runs a statement with N a constant equal to n, from 1 to 8, so that its loops unroll.
#define COUNT_CASE(n, statement) case n: { enum { N = n }; statement; } break;
#define BY_COUNT(n, s) switch (n) { COUNT_CASE(1, s) COUNT_CASE(2, s) COUNT_CASE(3, s) COUNT_CASE(4, s) \
	COUNT_CASE(5, s) COUNT_CASE(6, s) COUNT_CASE(7, s) COUNT_CASE(8, s) }

// BY_LANES is BY_COUNT up to LANES. BY_WIDTH runs a statement with WIDTH a constant equal to a field's width.
#define WIDTH_CASE(n, statement) case n: { enum { WIDTH = n }; statement; } break;
#if LANES == 8
#define BY_LANES BY_COUNT
#define BY_WIDTH(n, s) switch (n) { WIDTH_CASE(1, s) WIDTH_CASE(2, s) WIDTH_CASE(4, s) WIDTH_CASE(8, s) }
#else
#define BY_LANES(n, s) switch (n) { COUNT_CASE(1, s) COUNT_CASE(2, s) COUNT_CASE(3, s) COUNT_CASE(4, s) }
#define BY_WIDTH(n, s) switch (n) { WIDTH_CASE(1, s) WIDTH_CASE(2, s) WIDTH_CASE(4, s) }
#endif

INLINE int least(int a, int b) { return a < b ? a : b; }
INLINE void *aligned(void *p) { return (void *)(((uintptr_t)p + 63) & ~(uintptr_t)63); }
INLINE vf abs_f(vf v) { return (vf)((vi)v & 0x7fffffff); }

INLINE double sum_d(vd v) {
	double sum = 0;
	UNROLL for (int i = 0; i < DOUBLES; i++) sum += v[i];
	return sum;
}

// stream asks for a block's values in order, which memory serves far faster than the scattered reads that follow.
INLINE void stream(const float *values, long lo, long hi) {
	for (long i = lo; i < hi; i += 16) __builtin_prefetch(values + i, 0, 2);
}

// to_rows takes a batch's values from [site][width] to a row for each lane.
INLINE void to_rows(batch_row *restrict rows, const float *restrict values, int width) {
	if (width == LANES) {
		UNROLL for (int i = 0; i < BATCH / LANES; i++)
			transpose((group *)rows + i, BATCH / LANES, (const group *)values + i * LANES, 1);
		return;
	}
	for (int s = 0; s < BATCH; s++)
		UNROLL for (int k = 0; k < width; k++) rows[k][s] = values[s * width + k];
}

// from_rows is the inverse of to_rows.
INLINE void from_rows(float *restrict values, const batch_row *restrict rows, int width) {
	if (width == LANES) {
		UNROLL for (int i = 0; i < BATCH / LANES; i++)
			transpose((group *)values + i * LANES, 1, (const group *)rows + i, BATCH / LANES);
		return;
	}
	for (int s = 0; s < BATCH; s++)
		UNROLL for (int k = 0; k < width; k++) values[s * width + k] = rows[k][s];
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
