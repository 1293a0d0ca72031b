// The vector form of sweep.go. Lanes are factors while a site meets its edges, and sites otherwise.

enum { SWEEP_CHUNK = 8, PARTS = BATCH / DOUBLES };

typedef struct { int32_t site, weight; } edge;
typedef struct { int32_t site, column; double mean; } gap;
typedef float batch_row[BATCH];

// gather finds the prior's part of the linear term and of the precision, for one group, a row per factor.
INLINE void gather(batch_row *linear, batch_row *diagonal, const group *w, const group *r, const group *weights,
	const int32_t *edge_start, const edge *edges, long first, int count) {
	group pulls[BATCH], ds[BATCH];
	for (int s = 0; s < count; s++) {
		group pull = {0}, d = {0};
		for (const edge *e = edges + edge_start[first + s], *end = edges + edge_start[first + s + 1]; e < end; e++) {
			group a = weights[e->weight];
			pull += a * r[e->site];
			d += a * a;
		}
		pulls[s] = d * w[first + s] - pull;
		ds[s] = d;
	}
	for (int s = count; s < BATCH; s++) pulls[s] = (group){0}, ds[s] = (group){0} + 1;
	UNROLL for (int i = 0; i < 2; i++) {
		transpose((group *)linear + i, 2, pulls + i * LANES, 1);
		transpose((group *)diagonal + i, 2, ds + i * LANES, 1);
	}
}

// scatter stores one group's new factors, and moves the residuals that depend on them.
// It returns the change in their sum of squares.
INLINE group scatter(group *w, group *r, const batch_row *next, const group *weights, const int32_t *edge_start,
	const edge *edges, long first, int count) {
	group by_site[BATCH], squares = {0};
	UNROLL for (int i = 0; i < 2; i++) transpose(by_site + i * LANES, 1, (const group *)next + i, 2);
	for (int s = 0; s < count; s++) {
		group change = by_site[s] - w[first + s], sum = {0};
		w[first + s] = by_site[s];
		for (const edge *e = edges + edge_start[first + s], *end = edges + edge_start[first + s + 1]; e < end; e++) {
			group a = weights[e->weight], before = r[e->site], after = before + a * change;
			r[e->site] = after;
			sum += a * (before + after);
		}
		squares += sum * change;
	}
	return squares;
}

// project sets n rows of the linear term to the prior's part plus the data's.
INLINE void project(vd *restrict linear, const batch_row *prior, const batch_row *data, int columns,
	const double *projection, int q, int n) {
	for (int part = 0; part < PARTS; part += 2) {
		vd low[LANES], high[LANES];
		UNROLL for (int k = 0; k < n; k++) {
			low[k] = widen(prior[k] + part * DOUBLES);
			high[k] = widen(prior[k] + (part + 1) * DOUBLES);
		}
		for (int j = 0; j < columns; j++) {
			__builtin_prefetch(data[j + 2 * columns]);
			vd a = widen(data[j] + part * DOUBLES), b = widen(data[j] + (part + 1) * DOUBLES);
			UNROLL for (int k = 0; k < n; k++) low[k] += a * projection[j * q + k], high[k] += b * projection[j * q + k];
		}
		UNROLL for (int k = 0; k < n; k++) linear[k * PARTS + part] = low[k], linear[k * PARTS + part + 1] = high[k];
	}
}

// solve draws DOUBLES sites' factors from N(P^-1 v, P^-1), by P = L D L'. Rows of v and p are PARTS apart.
INLINE void solve(vd *restrict v, const vd *restrict p, const float *normals, int q, vd *restrict l) {
	vd inverse[MAX_FACTORS], t[MAX_FACTORS], y[MAX_FACTORS];
	UNROLL for (int i = 0; i < q; i++) {
		vd pivot = p[(i * q + i) * PARTS];
		y[i] = v[i * PARTS];
		UNROLL for (int j = 0; j < i; j++) {
			t[j] = p[(i * q + j) * PARTS];
			UNROLL for (int k = 0; k < j; k++) t[j] -= t[k] * l[j * q + k];
			l[i * q + j] = t[j] * inverse[j];
			pivot -= t[j] * l[i * q + j];
			y[i] -= l[i * q + j] * y[j];
		}
		inverse[i] = 1 / pivot;
	}
	UNROLL for (int i = q - 1; i >= 0; i--) {
		y[i] = y[i] * inverse[i] + INTRINSIC(sqrt_pd)(inverse[i]) * widen(normals + i * BATCH);
		UNROLL for (int j = q - 1; j > i; j--) y[i] -= l[j * q + i] * y[j];
		v[i * PARTS] = y[i];
	}
}

static TARGET __attribute__((noinline)) void solve_batch(vd *v, const vd *p, const float *normals, int q) {
	vd l[MAX_FACTORS * MAX_FACTORS];
	if (q > LANES) {
		for (int part = 0; part < PARTS; part++) solve(v + part, p + part, normals + part * DOUBLES, q, l);
		return;
	}
	BY_COUNT(q, for (int part = 0; part < PARTS; part++) {
		vd small[N * N];
		solve(v + part, p + part, normals + part * DOUBLES, N, small);
	})
}

// cross adds the products of the data with n factors, over some batches, two columns at a time.
// An odd last column spills into a spare row of the sums.
INLINE void cross(vd *restrict sums, const batch_row *data, int columns, const vd *w, int batches, int q, int n) {
	for (int j = 0; j < columns; j += 2) {
		int second = least(j + 1, columns - 1);
		vd low[LANES], high[LANES];
		UNROLL for (int k = 0; k < n; k++) low[k] = sums[j * q + k], high[k] = sums[(j + 1) * q + k];
		for (int b = 0; b < batches; b++)
			UNROLL for (int part = 0; part < PARTS; part++) {
				vd u = widen(data[b * columns + j] + part * DOUBLES), v = widen(data[b * columns + second] + part * DOUBLES);
				UNROLL for (int k = 0; k < n; k++) {
					vd factor = w[(b * q + k) * PARTS + part];
					low[k] += u * factor, high[k] += v * factor;
				}
			}
		UNROLL for (int k = 0; k < n; k++) sums[j * q + k] = low[k], sums[(j + 1) * q + k] = high[k];
	}
}

KERNEL(sweep)(double *result, const int32_t *starts, int batches, const int32_t *edge_start, const void *edges,
	const float *data_values, int columns, const void *gap_list, int gap_count, const double *projection,
	const double *precision, const double *noise, float *w, float *r, long sites, int q, const float *weights,
	long positions, const float *normals, double *work) {
	vd *sums = aligned(work), *squares = sums + (columns + 1) * q, *p = squares + q * q, *chunk = p + q * q * PARTS;
	const gap *gaps = gap_list, *gaps_end = gaps + gap_count;
	batch_row prior[MAX_FACTORS], diagonal[MAX_FACTORS], next[MAX_FACTORS] = {0};
	double changes[MAX_FACTORS] = {0};
	memset(sums, 0, (columns + 1 + q) * q * sizeof(vd));
	for (int k = 0; k < q; k += LANES) stream(r + k * sites, starts[0], starts[batches]);
	for (int b = 0; b < batches; b++) {
		const batch_row *data = (const batch_row *)data_values + (long)b * columns;
		int first = starts[b], count = starts[b + 1] - first, held = b % SWEEP_CHUNK;
		vd *v = chunk + held * q * PARTS;
		for (int k = 0; k < q; k += LANES) {
			gather(prior + k, diagonal + k, (group *)(w + k * sites), (group *)(r + k * sites),
				(const group *)(weights + k * positions), edge_start, edges, first, count);
			BY_COUNT(least(LANES, q - k), project(v + k * PARTS, prior + k, data, columns, projection + k, q, N))
		}
		vd records[PARTS];
		UNROLL for (int part = 0; part < PARTS; part++) records[part] = widen(data[0] + part * DOUBLES);
		for (int k = 0; k < q; k++) {
			for (int l = 0; l <= k; l++)
				UNROLL for (int part = 0; part < PARTS; part++) p[(k * q + l) * PARTS + part] = records[part] * precision[k * q + l];
			UNROLL for (int part = 0; part < PARTS; part++) p[(k * q + k) * PARTS + part] += widen(diagonal[k] + part * DOUBLES);
		}
		for (; gaps < gaps_end && gaps->site < first + count; gaps++) {
			const double *row = projection + gaps->column * q;
			for (int k = 0, s = gaps->site - first; k < q; k++) {
				((double *)v)[k * BATCH + s] += gaps->mean * row[k];
				for (int l = 0; l <= k; l++) ((double *)p)[(k * q + l) * BATCH + s] -= noise[gaps->column] * row[k] * row[l];
			}
		}
		solve_batch(v, p, normals + (long)b * q * BATCH, q);
		for (int k = 0; k < q; k++) {
			vd weighted[PARTS];
			UNROLL for (int part = 0; part < PARTS; part++) {
				*(half *)(next[k] + part * DOUBLES) = narrow(v[k * PARTS + part]);
				v[k * PARTS + part] = widen(next[k] + part * DOUBLES);
				weighted[part] = records[part] * v[k * PARTS + part];
			}
			for (int l = 0; l <= k; l++)
				UNROLL for (int part = 0; part < PARTS; part++) squares[k * q + l] += weighted[part] * v[l * PARTS + part];
		}
		for (int k = 0; k < q; k += LANES)
			add_group(changes + k, scatter((group *)(w + k * sites), (group *)(r + k * sites), next + k,
				(const group *)(weights + k * positions), edge_start, edges, first, count));
		if (held < SWEEP_CHUNK - 1 && b < batches - 1) continue;
		for (int k = 0; k < q; k += LANES)
			BY_COUNT(least(LANES, q - k), cross(sums + k, data - held * columns, columns, chunk + k * PARTS, held + 1, q, N))
	}
	memcpy(result + (columns + q) * q, changes, q * sizeof(double));
	for (int i = 0; i < columns * q; i++) result[i] = sum_d(sums[i]);
	for (int k = 0; k < q; k++)
		for (int l = 0; l <= k; l++) result[(columns + k) * q + l] = result[(columns + l) * q + k] = sum_d(squares[k * q + l]);
}
