// The vector form of sweep.go. Lanes are factors while a site meets its edges, and sites otherwise.

enum {
	SWEEP_CHUNK = 8,
	PARTS = BATCH / DOUBLES,
	AT_ONCE = REGISTERS == 32 ? 8 : 6, // factors for which two sums each fit in the registers
};

typedef struct { int32_t site, weight; } edge;
typedef struct { int32_t site, column; double mean; } gap;

// A batch is the arguments that gather and scatter share, for one group of factors.
// For each of its sites, they prefetch some lines of memory that a later batch will need.
typedef struct {
	float *w, *r;
	const float *weights;
	const int32_t *edge_start;
	const edge *edges;
	int count, data_lines, weight_lines;
	const batch_row *later_data, *later_weights;
} batch;

// gather finds the prior's part of the linear term and of the precision, as a row for each factor.
INLINE void gather(batch_row *linear, batch_row *diagonal, batch b, int width) {
	float pulls[BATCH * LANES], ds[BATCH * LANES];
	const edge *e = b.edges + b.edge_start[0];
	for (int s = 0; s < b.count; s++) {
		group pull = {0}, d = {0};
		__builtin_prefetch(e + 512), __builtin_prefetch(e + 520);
		for (int i = 0; i < b.data_lines; i++) __builtin_prefetch(b.later_data + s * b.data_lines + i, 0, 2);
		for (const edge *end = b.edges + b.edge_start[s + 1]; e < end; e++) {
			group a = load(b.weights + (long)e->weight * width, width);
			pull += a * load(b.r + (long)e->site * width, width);
			d += a * a;
		}
		store(pulls + s * width, d * load(b.w + s * width, width) - pull, width);
		store(ds + s * width, d, width);
	}
	for (int i = b.count * width; i < BATCH * width; i++) pulls[i] = 0, ds[i] = 1;
	to_rows(linear, pulls, width);
	to_rows(diagonal, ds, width);
}

// overrelax carries the draws in next on, away from the sites' present factors, by the share beyond.
INLINE void overrelax(batch_row *next, batch b, float beyond, int width) {
	float present[BATCH * LANES];
	batch_row rows[LANES];
	if (b.count < BATCH) {
		memset(present, 0, sizeof present);
		b.w = memcpy(present, b.w, b.count * width * sizeof(float));
	}
	to_rows(rows, b.w, width);
	for (int i = 0; i < width * BATCH / FLOATS; i++) ((vf *)next)[i] += beyond * (((vf *)next)[i] - ((vf *)rows)[i]);
}

// scatter stores the new factors, and moves the residuals that depend on them.
INLINE void scatter(const batch_row *next, batch b, int width) {
	float by_site[BATCH * LANES];
	from_rows(by_site, next, width);
	const edge *e = b.edges + b.edge_start[0];
	for (int s = 0; s < b.count; s++) {
		group w = load(by_site + s * width, width), change = w - load(b.w + s * width, width);
		store(b.w + s * width, w, width);
		for (int i = 0; i < b.weight_lines; i++) __builtin_prefetch(b.later_weights + s * b.weight_lines + i, 0, 2);
		for (const edge *end = b.edges + b.edge_start[s + 1]; e < end; e++) {
			float *r = b.r + (long)e->site * width;
			store(r, load(r, width) + load(b.weights + (long)e->weight * width, width) * change, width);
		}
	}
}

// project sets n rows of the linear term to the prior's part plus the data's. It keeps two sums for each row:
// of even and odd columns where a vector holds a whole batch, and else of two parts of the batch.
INLINE void project(vd *restrict linear, const batch_row *prior, const batch_row *data, int columns,
	const float *projection, int q, int n) {
	enum { WHOLE = FLOATS == BATCH };
	for (int lane = 0; lane < BATCH; lane += 2 * FLOATS) {
		vf sums[2][AT_ONCE];
		UNROLL for (int k = 0; k < n; k++) sums[0][k] = sums[1][k] = (vf){0};
		for (int j = 0; j < columns; j += 1 + WHOLE) {
			int second = least(j + WHOLE, columns - 1); // past the last column, the projection has a row of zeros
			vf a = *(const vf *)(data[j] + lane), b = *(const vf *)(data[second] + (WHOLE ? 0 : lane + FLOATS));
			UNROLL for (int k = 0; k < n; k++) {
				sums[0][k] += a * projection[j * q + k];
				sums[1][k] += b * projection[(j + WHOLE) * q + k];
			}
		}
		UNROLL for (int k = 0; k < n; k++)
			UNROLL for (int i = 0; i < 2 - WHOLE; i++) {
				int at = lane + i * FLOATS;
				vf sum = sums[i][k] + *(const vf *)(prior[k] + at);
				if (WHOLE) sum += sums[1][k];
				linear[k * PARTS + at / DOUBLES] = widen((float *)&sum);
				linear[k * PARTS + at / DOUBLES + 1] = widen((float *)&sum + DOUBLES);
			}
	}
}

// project_precisely is project in float64, for all the factors.
OUTLINE void project_precisely(vd *restrict linear, const batch_row *prior, const batch_row *data, int columns,
	const double *projection, int q) {
	for (int k = 0; k < q; k++, linear += PARTS) {
		UNROLL for (int part = 0; part < PARTS; part++) linear[part] = widen(prior[k] + part * DOUBLES);
		for (int j = 0; j < columns; j++)
			UNROLL for (int part = 0; part < PARTS; part++)
				linear[part] += widen(data[j] + part * DOUBLES) * projection[j * q + k];
	}
}

// solve draws DOUBLES sites' factors from N(P^-1 v, P^-1), by P = L D L', with the noise multiplied by spread.
// Rows of v and p are PARTS apart.
INLINE void solve(vd *restrict v, const vd *restrict p, const float *normals, double spread, int q,
	vd *restrict l) {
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
		y[i] = y[i] * inverse[i] + sqrt_d(inverse[i]) * (spread * widen(normals + i * BATCH));
		UNROLL for (int j = q - 1; j > i; j--) y[i] -= l[j * q + i] * y[j];
		v[i * PARTS] = y[i];
	}
}

OUTLINE void solve_batch(vd *v, const vd *p, const float *normals, double spread, int q) {
	vd l[MAX_FACTORS * MAX_FACTORS];
	if (q > 8) {
		for (int part = 0; part < PARTS; part++) solve(v + part, p + part, normals + part * DOUBLES, spread, q, l);
		return;
	}
	BY_COUNT(q, for (int part = 0; part < PARTS; part++) {
		vd small[N * N];
		solve(v + part, p + part, normals + part * DOUBLES, spread, N, small);
	})
}

// cross adds the products of the data with n factors, over some batches, two columns at a time.
// An odd last column spills into a spare row of the sums.
INLINE void cross(vf *restrict sums, const batch_row *data, int columns, const batch_row *w, int batches, int q, int n) {
	for (int j = 0; j < columns; j += 2) {
		int second = least(j + 1, columns - 1);
		vf low[AT_ONCE], high[AT_ONCE];
		UNROLL for (int k = 0; k < n; k++) low[k] = sums[j * q + k], high[k] = sums[(j + 1) * q + k];
		for (int b = 0; b < batches; b++)
			UNROLL for (int lane = 0; lane < BATCH; lane += FLOATS) {
				vf u = *(const vf *)(data[b * columns + j] + lane), v = *(const vf *)(data[b * columns + second] + lane);
				UNROLL for (int k = 0; k < n; k++) {
					vf factor = *(const vf *)(w[b * q + k] + lane);
					low[k] += u * factor, high[k] += v * factor;
				}
			}
		UNROLL for (int k = 0; k < n; k++) sums[j * q + k] = low[k], sums[(j + 1) * q + k] = high[k];
	}
}

// cross_precisely is cross in float64, for one batch and all the factors.
OUTLINE void cross_precisely(vd *restrict sums, const batch_row *data, int columns, const vd *w, int q) {
	for (int j = 0; j < columns; j++)
		for (int k = 0; k < q; k++)
			UNROLL for (int part = 0; part < PARTS; part++)
				sums[j * q + k] += widen(data[j] + part * DOUBLES) * w[k * PARTS + part];
}

// add_precision sets p, the lower triangles of a batch's precisions, to the data's part plus the prior's diagonal.
INLINE void add_precision(vd *restrict p, const vd *records, const double *precision, const batch_row *diagonal, int q) {
	for (int k = 0; k < q; k++) {
		for (int l = 0; l <= k; l++)
			UNROLL for (int part = 0; part < PARTS; part++) p[(k * q + l) * PARTS + part] = records[part] * precision[k * q + l];
		UNROLL for (int part = 0; part < PARTS; part++) p[(k * q + k) * PARTS + part] += widen(diagonal[k] + part * DOUBLES);
	}
}

// add_squares sets v to the factors as they are stored, and adds their products with each other over the records.
INLINE void add_squares(vd *restrict squares, vd *restrict v, const batch_row *w, const vd *records, int q) {
	for (int k = 0; k < q; k++) {
		vd weighted[PARTS];
		UNROLL for (int part = 0; part < PARTS; part++) {
			v[k * PARTS + part] = widen(w[k] + part * DOUBLES);
			weighted[part] = records[part] * v[k * PARTS + part];
		}
		for (int l = 0; l <= k; l++)
			UNROLL for (int part = 0; part < PARTS; part++) squares[k * q + l] += weighted[part] * v[l * PARTS + part];
	}
}

KERNEL(sweep)(double *result, const int32_t *starts, int batches, const int32_t *edge_start, const void *edges,
	const float *data_values, int columns, const void *gap_list, int gap_count, const double *projection,
	const double *precision, const double *noise, int precise, double beyond, float *w, float *r, long sites, int q,
	int width, const float *weights, long positions, const float *normals, double *work) {
	// The sums with the data are vd if precise is set, and else vf.
	vd *sums = aligned(work), *squares = sums + (columns + 1) * q, *p = squares + q * q, *v = p + q * q * PARTS;
	batch_row *chunk = (batch_row *)(v + q * PARTS), prior[MAX_FACTORS], diagonal[MAX_FACTORS], next[MAX_FACTORS] = {0};
	float *rounded = chunk[SWEEP_CHUNK * q];
	const gap *gaps = gap_list, *gaps_end = gaps + gap_count;
	double spread = sqrt_d(all_d((1 - beyond) / (1 + beyond)))[0];
	int turns = (q + AT_ONCE - 1) / AT_ONCE, each = (q + turns - 1) / turns;
	// Where sites have patterns of their own, their weights come in the same order. On a raster they stay in cache.
	int weight_lines = positions > 2 * sites ? (positions / sites * width + BATCH - 1) / BATCH : 0;
	memset(sums, 0, (columns + 1 + q) * q * sizeof(vd));
	for (int i = 0; i < (columns + 1) * q; i++) rounded[i] = i < columns * q ? projection[i] : 0;
	for (int k = 0; k < q; k += LANES) stream(r + k * sites, (long)starts[0] * width, (long)starts[batches] * width);
	for (int b = 0; b < batches; b++) {
		const batch_row *data = (const batch_row *)data_values + (long)b * columns;
		long first = starts[b];
		int count = starts[b + 1] - first, held = b % SWEEP_CHUNK;
		long ahead = weight_lines ? (first + 768) * positions / sites * width : 0;
#define GROUP(k) (batch){w + k * sites + first * width, r + k * sites, weights + k * positions, edge_start + first, \
	edges, count, k ? 0 : (columns + BATCH - 1) / BATCH, weight_lines, data + 3 * columns, \
	(const batch_row *)(weights + k * positions + ahead)}
		for (int k = 0; k < q; k += LANES) BY_WIDTH(width, gather(prior + k, diagonal + k, GROUP(k), WIDTH))
		if (precise) project_precisely(v, prior, data, columns, projection, q);
		for (int k = 0; k < q && !precise; k += each)
			BY_COUNT(least(each, q - k), if (N <= AT_ONCE) project(v + k * PARTS, prior + k, data, columns, rounded + k, q, N))
		vd records[PARTS];
		UNROLL for (int part = 0; part < PARTS; part++) records[part] = widen(data[0] + part * DOUBLES);
		add_precision(p, records, precision, diagonal, q);
		for (; gaps < gaps_end && gaps->site < first + count; gaps++) {
			const double *row = projection + gaps->column * q;
			for (int k = 0, s = gaps->site - first; k < q; k++) {
				((double *)v)[k * BATCH + s] += gaps->mean * row[k];
				for (int l = 0; l <= k; l++) ((double *)p)[(k * q + l) * BATCH + s] -= noise[gaps->column] * row[k] * row[l];
			}
		}
		solve_batch(v, p, normals + (long)b * q * BATCH, spread, q);
		for (int i = 0; i < q * PARTS; i++) ((half *)next)[i] = narrow(v[i]);
		for (int k = 0; k < q; k += LANES)
			BY_WIDTH(width, {
				if (beyond > 0) overrelax(next + k, GROUP(k), beyond, WIDTH);
				scatter(next + k, GROUP(k), WIDTH);
			})
#undef GROUP
		add_squares(squares, v, next, records, q);
		if (precise) {
			cross_precisely(sums, data, columns, v, q);
			continue;
		}
		for (int i = 0; i < q * BATCH / FLOATS; i++) ((vf *)chunk[held * q])[i] = ((vf *)next)[i];
		if (held < SWEEP_CHUNK - 1 && b < batches - 1) continue;
		for (int k = 0; k < q; k += each)
			BY_COUNT(least(each, q - k),
				if (N <= AT_ONCE) cross((vf *)sums + k, data - held * columns, columns, chunk + k, held + 1, q, N))
	}
	for (int i = 0; i < columns * q; i++) {
		const float *rough = (float *)(sums + i);
		result[i] = precise ? sum_d(sums[i]) : sum_d(widen(rough) + widen(rough + DOUBLES));
	}
	for (int k = 0; k < q; k++)
		for (int l = 0; l <= k; l++) result[(columns + k) * q + l] = result[(columns + l) * q + k] = sum_d(squares[k * q + l]);
}
