// The vector forms of whiten.go.

enum { GRAM_CHUNK = 32 };

INLINE void whiten_sites(group *restrict r, double *squares, const group *w, const group *weights,
	const int32_t *parents, const int32_t *pattern, int m, long lo, long hi) {
	for (long start = lo; start < hi; start += GRAM_CHUNK) {
		group sum = {0};
		for (long i = start; i < hi && i < start + GRAM_CHUNK; i++) {
			const group *a = weights + (long)pattern[i] * (m + 1);
			group v = a[m] * w[i];
			UNROLL for (int j = 0; j < m; j++) v += a[j] * w[parents[i * m + j]];
			r[i] = v;
			sum += v * v;
		}
		add_group(squares, sum);
	}
}

KERNEL(whiten)(float *r, double *squares, const float *w, const float *weights, const int32_t *parents,
	const int32_t *pattern, int m, long lo, long hi) {
	stream(w, lo, hi);
	if (m == 10) whiten_sites((group *)r, squares, (const group *)w, (const group *)weights, parents, pattern, 10, lo, hi);
	else whiten_sites((group *)r, squares, (const group *)w, (const group *)weights, parents, pattern, m, lo, hi);
}

// whiten_columns whitens n columns of v under every lane's weights, into rows of GRAM_CHUNK groups.
// The intercept, whose result is the sum of the weights, goes to ones.
INLINE void whiten_columns(group *restrict dst, group *restrict ones, const float *v, int n, const group *weights,
	const int32_t *parents, const int32_t *pattern, int m, long lo, int count) {
	for (int s = 0; s < count; s++) {
		long i = lo + s;
		const group *a = weights + (long)pattern[i] * (m + 1);
		group r[LANES], sum = a[m];
		UNROLL for (int l = 0; l < n; l++) r[l] = a[m] * v[i * LANES + l];
		_Pragma("GCC unroll 2") for (int j = 0; j < m; j++) {
			const float *parent = v + (long)parents[i * m + j] * LANES;
			UNROLL for (int l = 0; l < n; l++) r[l] += a[j] * parent[l];
			sum += a[j];
		}
		UNROLL for (int l = 0; l < n; l++) dst[l * GRAM_CHUNK + s] = r[l];
		ones[s] = sum;
	}
}

KERNEL(gram)(double *dst, const float *x, int x_count, const float *w, int q, long sites, const float *weights,
	const int32_t *parents, const int32_t *pattern, int m, long lo, long hi, double *work) {
	enum { ROW = GRAM_CHUNK * LANES / FLOATS };
	group *r = aligned(work);
	int c = 1 + x_count + q;
	for (int k = 0; k < q; k += LANES) stream(w + k * sites, lo, hi);
	for (long start = lo; start < hi; start += GRAM_CHUNK) {
		int count = least(GRAM_CHUNK, hi - start);
		if (count < GRAM_CHUNK) memset(r, 0, c * GRAM_CHUNK * sizeof(group));
		for (int l = 1, n; l < c; l += n) {
			int in_x = l <= x_count, first = in_x ? l - 1 : l - 1 - x_count;
			const float *v = (in_x ? x : w) + first * sites;
			n = least(LANES, (in_x ? x_count : q) - first);
			BY_COUNT(n, whiten_columns(r + l * GRAM_CHUNK, r, v, N, (const group *)weights, parents, pattern, m, start, count))
		}
		double *sum = dst;
		for (int l = 0; l < c; l++) {
			vf u[ROW];
			UNROLL for (int s = 0; s < ROW; s++) u[s] = ((const vf *)r)[l * ROW + s];
			for (int k = 0; k <= l; k++, sum += LANES) {
				const vf *v = (const vf *)r + k * ROW;
				vf even = {0}, odd = {0};
				UNROLL for (int s = 0; s < ROW; s += 2) even += u[s] * v[s], odd += u[s + 1] * v[s + 1];
				add_group(sum, fold(even + odd));
			}
		}
	}
}

KERNEL(apply)(float *w, int q, const float *x, int x_count, long sites, const float *matrix, long lo, long hi) {
	const group *rows = (const group *)matrix;
	if (q <= LANES && x_count <= LANES) {
		BY_COUNT(q, for (long i = lo; i < hi; i++) {
			group v = rows[0];
			for (int l = 0; l < x_count; l++) v += rows[1 + l] * x[i * LANES + l];
			UNROLL for (int l = 0; l < N; l++) v += rows[1 + x_count + l] * w[i * LANES + l];
			((group *)w)[i] = v;
		})
		return;
	}
	for (long i = lo; i < hi; i++) {
		group next[MAX_FACTORS / LANES];
		for (int g = 0; g * LANES < q; g++) {
			const group *row = rows + g * (1 + x_count + q);
			group v = *row++;
			for (int l = 0; l < x_count; l++) v += *row++ * x[(l / LANES * sites + i) * LANES + l % LANES];
			for (int l = 0; l < q; l++) v += *row++ * w[(l / LANES * sites + i) * LANES + l % LANES];
			next[g] = v;
		}
		for (int g = 0; g * LANES < q; g++) ((group *)w)[g * sites + i] = next[g];
	}
}
