// The vector forms of whiten.go. Lanes are factors, but see whiten_across.

enum { CHUNK_FLOATS = 256 }; // a sum in float32 covers this many values, and is then added in float64

// A neighbourhood is the arguments that say where each site's neighbours and weights are.
typedef struct { const float *weights; const int32_t *parents, *position; int m; } neighbourhood;

INLINE void whiten_sites(float *restrict r, double *squares, const float *w, neighbourhood near, long lo, long hi,
	int width, int compare) {
	for (long start = lo; start < hi; start += 32) {
		group given = {0}, found = {0};
		for (long i = start; i < hi && i < start + 32; i++) {
			const float *a = near.weights + (long)near.position[i] * width;
			const int32_t *parents = near.parents + i * near.m;
			group v = load(a + near.m * BATCH * width, width) * load(w + i * width, width);
			__builtin_prefetch(parents + 64 * near.m);
			UNROLL for (int j = 0; j < near.m; j++)
				v += load(a + j * BATCH * width, width) * load(w + (long)parents[j] * width, width);
			if (compare) {
				group old = load(r + i * width, width);
				given += old * old, found += v * v;
			} else {
				store(r + i * width, v, width);
			}
		}
		if (compare) add_group(squares, given), add_group(squares + LANES, found);
	}
}

// whiten stores the residuals if squares is null, and else compares them.
KERNEL(whiten)(float *r, double *squares, const float *w, int width, const float *weights, const int32_t *parents,
	const int32_t *position, int m, long lo, long hi) {
	neighbourhood usual = {weights, parents, position, USUAL}, any = {weights, parents, position, m};
	stream(w, lo * width, hi * width);
	BY_WIDTH(width, {
		if (m != USUAL) whiten_sites(r, squares, w, any, lo, hi, WIDTH, squares != 0);
		else if (squares) whiten_sites(r, squares, w, usual, lo, hi, WIDTH, 1);
		else whiten_sites(r, squares, w, usual, lo, hi, WIDTH, 0);
	})
}

// whiten_columns whitens n columns of v, whose sites are stride apart, under every lane's weights. Each column
// gives a row of CHUNK_FLOATS. The intercept, whose result is the sum of the weights, goes to ones.
INLINE void whiten_columns(float *restrict dst, float *restrict ones, const float *v, int n, int stride,
	neighbourhood near, long lo, int count, int width) {
	for (int s = 0; s < count; s++) {
		long i = lo + s;
		const float *a = near.weights + (long)near.position[i] * width;
		group r[LANES], sum = load(a + near.m * BATCH * width, width);
		UNROLL for (int l = 0; l < n; l++) r[l] = sum * v[i * stride + l];
		_Pragma("GCC unroll 2") for (int j = 0; j < near.m; j++) {
			const float *parent = v + (long)near.parents[i * near.m + j] * stride;
			group weight = load(a + j * BATCH * width, width);
			UNROLL for (int l = 0; l < n; l++) r[l] += weight * parent[l];
			sum += weight;
		}
		UNROLL for (int l = 0; l < n; l++) store(dst + l * CHUNK_FLOATS + s * width, r[l], width);
		store(ones + s * width, sum, width);
	}
}

// whiten_across is whiten_columns for one or two factors, which would leave most lanes idle. For the n columns
// of x the lanes are the columns instead. The factors' own columns are whitened on the way, into own.
INLINE void whiten_across(float *restrict dst, float *restrict own, float *restrict ones, const float *x, int n,
	int stride, const float *w, neighbourhood near, long lo, int count, int width) {
	group across[2][CHUNK_FLOATS];
	for (int s = 0; s < count; s++) {
		long i = lo + s;
		const float *a = near.weights + (long)near.position[i] * width;
		group r[2] = {0}, columns[2] = {0}, sum = {0};
		UNROLL for (int j = 0; j <= near.m; j++) {
			long site = j < near.m ? near.parents[i * near.m + j] : i;
			group weight = load(a + j * BATCH * width, width), values = *(const group *)(x + site * stride);
			UNROLL for (int k = 0; k < width; k++) {
				r[k] += weight * w[site * width + k];
				columns[k] += values * a[j * BATCH * width + k];
			}
			sum += weight;
		}
		UNROLL for (int k = 0; k < width; k++) {
			store(own + k * CHUNK_FLOATS + s * width, r[k], width);
			across[0][s * width + k] = columns[k];
		}
		store(ones + s * width, sum, width);
	}
	for (int i = count * width; i % LANES; i++) across[0][i] = (group){0};
	for (int i = 0; i < count * width; i += LANES) {
		transpose(across[1], 1, across[0] + i, 1);
		for (int l = 0; l < n; l++) *(group *)(dst + l * CHUNK_FLOATS + i) = across[1][l];
	}
}

// whiten_chunk fills a row of r for each column of [1 x w], from count sites.
OUTLINE void whiten_chunk(float *r, const float *x, int x_count, int x_width, const float *w, int q, int width,
	long sites, neighbourhood near, long lo, int count) {
	float *own = r + (1 + x_count) * CHUNK_FLOATS;
	if (width <= 2) {
		neighbourhood usual = {near.weights, near.parents, near.position, USUAL};
		for (int l = 0; l == 0 || l < x_count; l += LANES) {
			float *dst = r + (1 + l) * CHUNK_FLOATS;
			const float *from = x + l * sites;
			int n = least(LANES, x_count - l), stride = x_count ? x_width : 0;
			if (near.m != USUAL && width == 1) whiten_across(dst, own, r, from, n, stride, w, near, lo, count, 1);
			else if (near.m != USUAL) whiten_across(dst, own, r, from, n, stride, w, near, lo, count, 2);
			else if (width == 1) whiten_across(dst, own, r, from, n, stride, w, usual, lo, count, 1);
			else whiten_across(dst, own, r, from, n, stride, w, usual, lo, count, 2);
		}
		return;
	}
	for (int l = 0, n; l < x_count + q; l += n) {
		int in_x = l < x_count, first = in_x ? l : l - x_count, stride = in_x ? x_width : width;
		const float *v = (in_x ? x : w) + first * sites;
		float *dst = r + (1 + l) * CHUNK_FLOATS;
		n = least(LANES, (in_x ? x_count : q) - first);
		if (width == LANES) BY_LANES(n, whiten_columns(dst, r, v, N, stride, near, lo, count, LANES))
		else BY_LANES(n, whiten_columns(dst, r, v, N, stride, near, lo, count, 4))
	}
}

KERNEL(gram)(double *dst, const float *x, int x_count, int x_width, const float *w, int q, int width, long sites,
	const float *weights, const int32_t *parents, const int32_t *position, int m, long lo, long hi, double *work) {
	enum { ROW = CHUNK_FLOATS / FLOATS, HELD = REGISTERS / 2 };
	int c = 1 + x_count + q, pairs = c * (c + 1) / 2, chunk = CHUNK_FLOATS / width;
	vd *sums = aligned(work);
	vf *r = (vf *)(sums + 2 * pairs);
	memset(sums, 0, 2 * pairs * sizeof(vd));
	for (int k = 0; k < q; k += LANES) stream(w + k * sites, lo * width, hi * width);
	for (long start = lo; start < hi; start += chunk) {
		int count = least(chunk, hi - start);
		if (count < chunk) memset(r, 0, c * ROW * sizeof(vf));
		neighbourhood near = {weights, parents, position, m};
		whiten_chunk((float *)r, x, x_count, x_width, w, q, width, sites, near, start, count);
		for (int l = 0; l < c; l++)
			for (int part = 0; part < ROW; part += HELD) {
				vd *sum = sums + l * (l + 1);
				vf u[HELD];
				UNROLL for (int s = 0; s < HELD; s++) u[s] = r[l * ROW + part + s];
				for (int k = 0; k <= l; k++, sum += 2) {
					const vf *v = r + k * ROW + part;
					vf even = {0}, odd = {0};
					UNROLL for (int s = 0; s < HELD; s += 2) even += u[s] * v[s], odd += u[s + 1] * v[s + 1];
					even += odd;
					sum[0] += widen((float *)&even), sum[1] += widen((float *)&even + DOUBLES);
				}
			}
	}
	for (int pair = 0; pair < pairs; pair++)
		for (int i = 0; i < FLOATS; i++) dst[pair * width + (i & (width - 1))] += ((double *)sums)[pair * FLOATS + i];
}

// apply_group is apply for one group of n factors.
INLINE void apply_group(float *w, int n, int width, const float *x, int x_count, int x_width, long sites,
	const float *matrix, long lo, long hi) {
	group own[LANES];
	UNROLL for (int l = 0; l < n; l++) own[l] = load(matrix + (1 + x_count + l) * width, width);
	for (long i = lo; i < hi; i++) {
		group v = load(matrix, width);
		UNROLL for (int l = 0; l < n; l++) v += own[l] * w[i * width + l];
		for (unsigned l = 0; l < (unsigned)x_count; l++)
			v += load(matrix + (1 + l) * width, width) * x[(l / LANES * sites + i) * x_width + l % LANES];
		store(w + i * width, v, width);
	}
}

KERNEL(apply)(float *w, int q, int width, const float *x, int x_count, int x_width, long sites, const float *matrix,
	long lo, long hi) {
	if (q <= LANES) {
		BY_LANES(q, apply_group(w, N, N <= 2 ? N : N <= 4 ? 4 : 8, x, x_count, x_width, sites, matrix, lo, hi))
		return;
	}
	for (long i = lo; i < hi; i++) {
		group next[MAX_FACTORS / LANES];
		for (int g = 0; g * LANES < q; g++) {
			const group *row = (const group *)matrix + g * (1 + x_count + q);
			group v = *row++;
			for (int l = 0; l < x_count; l++) v += *row++ * x[(l / LANES * sites + i) * x_width + l % LANES];
			for (int l = 0; l < q; l++) v += *row++ * w[(l / LANES * sites + i) * LANES + l % LANES];
			next[g] = v;
		}
		for (int g = 0; g * LANES < q; g++) ((group *)w)[g * sites + i] = next[g];
	}
}
