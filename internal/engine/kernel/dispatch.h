// The kernels' signatures, and for each a function sf_NAME that calls its AVX-512 or its AVX2 form.
#include <stdint.h>

#define LIST(...) __VA_ARGS__
#define DISPATCH(name, parameters, arguments) \
	void name##_avx2 parameters; \
	void name##_avx512 parameters; \
	static inline void sf_##name(int wide, LIST parameters) { (wide ? name##_avx512 : name##_avx2) arguments; }

DISPATCH(weights, (float *dst, double *logs, const double *phi, const double *distances, int distance_count,
	const uint16_t *pairs, const int32_t *counts, int patterns, int m, double *work),
	(dst, logs, phi, distances, distance_count, pairs, counts, patterns, m, work))
DISPATCH(blend, (float *dst, const float *src, long count, int mask), (dst, src, count, mask))
DISPATCH(whiten, (float *r, double *squares, const float *w, const float *weights, const int32_t *parents,
	const int32_t *pattern, int m, long lo, long hi), (r, squares, w, weights, parents, pattern, m, lo, hi))
DISPATCH(gram, (double *dst, const float *x, int x_count, const float *w, int q, long sites, const float *weights,
	const int32_t *parents, const int32_t *pattern, int m, long lo, long hi, double *work),
	(dst, x, x_count, w, q, sites, weights, parents, pattern, m, lo, hi, work))
DISPATCH(apply, (float *w, int q, const float *x, int x_count, long sites, const float *matrix, long lo, long hi),
	(w, q, x, x_count, sites, matrix, lo, hi))
DISPATCH(sweep, (double *result, const int32_t *starts, int batches, const int32_t *edge_start, const void *edges,
	const float *data, int columns, const void *gaps, int gap_count, const double *projection,
	const double *precision, const double *noise, float *w, float *r, long sites, int q, const float *weights,
	long positions, const float *normals, double *work),
	(result, starts, batches, edge_start, edges, data, columns, gaps, gap_count, projection, precision, noise,
	w, r, sites, q, weights, positions, normals, work))
DISPATCH(normals, (float *dst, long count, const uint32_t *state), (dst, count, state))
DISPATCH(combine, (float *dst, int width, int rows, const float *src, const void *terms, int each),
	(dst, width, rows, src, terms, each))
DISPATCH(dot, (float *dst, int width, const float *a, const float *b, long count), (dst, width, a, b, count))
DISPATCH(mixture, (float *cdf, float *pdf, const float *x, int count, const float *mean, const float *variance, int n),
	(cdf, pdf, x, count, mean, variance, n))
DISPATCH(waves, (float *dst, int width, const float *waves, long count, float x, float y),
	(dst, width, waves, count, x, y))
