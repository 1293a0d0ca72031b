// The kernels' signatures, and for each a function sf_NAME that calls its form for this processor.
// On x86-64, wide chooses AVX-512 over AVX2.
#include <stdint.h>

#define LIST(...) __VA_ARGS__
#ifdef __aarch64__
#define DISPATCH(name, parameters, arguments) \
	void name##_neon parameters; \
	static inline void sf_##name(int wide, LIST parameters) { name##_neon arguments; }
#else
#define DISPATCH(name, parameters, arguments) \
	void name##_avx2 parameters; \
	void name##_avx512 parameters; \
	static inline void sf_##name(int wide, LIST parameters) { (wide ? name##_avx512 : name##_avx2) arguments; }
#endif

DISPATCH(weights, (float *dst, int width, double *logs, const double *phi, int factors, const float *distances,
	const double *counts, int batches, int m, double *work),
	(dst, width, logs, phi, factors, distances, counts, batches, m, work))
DISPATCH(kriging, (float *dst, const double *phi, int decays, const double *distances, int m, double *work),
	(dst, phi, decays, distances, m, work))
DISPATCH(blend, (float *dst, const float *src, long count, int width, int mask), (dst, src, count, width, mask))
DISPATCH(whiten, (float *r, double *squares, const float *w, int width, const float *weights, const int32_t *parents,
	const int32_t *position, int m, long lo, long hi), (r, squares, w, width, weights, parents, position, m, lo, hi))
DISPATCH(gram, (double *dst, const float *x, int x_count, int x_width, const float *w, int q, int width, long sites,
	const float *weights, const int32_t *parents, const int32_t *position, int m, long lo, long hi, double *work),
	(dst, x, x_count, x_width, w, q, width, sites, weights, parents, position, m, lo, hi, work))
DISPATCH(apply, (float *w, int q, int width, const float *x, int x_count, int x_width, long sites, const float *matrix,
	long lo, long hi), (w, q, width, x, x_count, x_width, sites, matrix, lo, hi))
DISPATCH(sweep, (double *result, const int32_t *starts, int batches, const int32_t *edge_start, const void *edges,
	const float *data, int columns, const void *gaps, int gap_count, const double *projection,
	const double *precision, const double *noise, int precise, double beyond, float *w, float *r, long sites, int q,
	int width, const float *weights, long positions, const float *normals, double *work),
	(result, starts, batches, edge_start, edges, data, columns, gaps, gap_count, projection, precision, noise,
	precise, beyond, w, r, sites, q, width, weights, positions, normals, work))
DISPATCH(multiply, (double *dst, const double *a, const double *b, int rows, int inner, int width),
	(dst, a, b, rows, inner, width))
DISPATCH(factorize, (double *p, double *v, int n, double tolerance, int32_t *rank), (p, v, n, tolerance, rank))
DISPATCH(regress, (double *theta, const uint8_t *free, const double *prior, const double *noise, const double *gram,
	int stride, const double *cross, const double *normals, int c, int h, double *work),
	(theta, free, prior, noise, gram, stride, cross, normals, c, h, work))
DISPATCH(normals, (float *dst, long count, const uint32_t *state), (dst, count, state))
DISPATCH(combine, (float *dst, int width, int rows, const float *src, const void *terms, int each),
	(dst, width, rows, src, terms, each))
DISPATCH(dot, (float *dst, int width, const float *a, const float *b, long count), (dst, width, a, b, count))
DISPATCH(mixture, (float *cdf, float *pdf, const float *x, int count, const float *mean, const float *variance, int n),
	(cdf, pdf, x, count, mean, variance, n))
DISPATCH(waves, (float *dst, int width, const float *waves, long count, float x, float y),
	(dst, width, waves, count, x, y))
DISPATCH(bells, (float *dst, int width, const float *centres, const float *at, int dimensions, float rate),
	(dst, width, centres, at, dimensions, rate))
DISPATCH(descend, (uint32_t *leaves, const void *nodes, const uint32_t *roots, int trees, const uint16_t *codes,
	int features, int groups), (leaves, nodes, roots, trees, codes, features, groups))
DISPATCH(splits, (uint16_t *dst, int width, const uint16_t *codes, const uint16_t *rows, int count,
	const uint16_t *values, const uint16_t *fractions), (dst, width, codes, rows, count, values, fractions))
