// The vector forms of weights.go. Lanes are patterns.

// variogram is 1 - 2^(-rate d), with a small relative error however short the distance d is.
INLINE vf variogram(vf d, float rate, float farthest) {
	const float rounder = 0x1.8p23f + 127;
	d = min_f(d, all_f(farthest));
	vf shifted = rounder - d * rate, r = (rounder - shifted) - d * rate, power = (vf)((vu)shifted << 23);
	vf series = (((1.5403530e-4f * r + 1.3390863e-3f) * r + 9.6181291e-3f) * r + 5.5503571e-2f) * r + 0.24022651f;
	return (1 - power) - (power * r) * (series * r + 0.69314720f);
}

// weigh finds the weights of FLOATS patterns under one decay, by S = L D L'. The rows of dst are LANES apart.
INLINE void weigh(batch_row *restrict dst, const batch_row *distances, float phi, int m, vf *restrict l,
	vf *restrict g, vf *restrict y, vf *restrict inverse, vf *restrict t) {
	float rate = phi * 1.44269504f, farthest = 30 / phi;
	const batch_row *own = distances + m * (m - 1) / 2;
	vf precision = all_f(1);
	UNROLL for (int i = 0; i < m; i++) {
		g[i] = variogram(*(const vf *)own[i], rate, farthest);
		vf c = 1 - g[i], variance = g[i] + g[i] * c, pivot = variance, v = c;
		UNROLL for (int j = 0; j < i; j++) {
			vf s = g[i] + g[j] * c - variogram(*(const vf *)distances[i * (i - 1) / 2 + j], rate, farthest);
			UNROLL for (int k = 0; k < j; k++) s -= t[k] * l[j * m + k];
			t[j] = s;
			l[i * m + j] = s * inverse[j];
			pivot -= s * l[i * m + j];
			v -= s * y[j];
		}
		inverse[i] = 1 / max_f(pivot, variance * 1e-6f);
		y[i] = v * inverse[i];
		precision += v * y[i];
	}
	vf root = sqrt_f(precision), scale = -1 / root;
	UNROLL for (int j = m - 1; j >= 0; j--) {
		UNROLL for (int i = m - 1; i > j; i--) y[j] -= y[i] * l[i * m + j];
		vf a = y[j] * scale;
		*(vf *)dst[j * LANES] = (vf)((vi)a & (abs_f(a) >= 1e-12f));
	}
	*(vf *)dst[m * LANES] = root;
}

OUTLINE void weigh_usual(batch_row *dst, const batch_row *distances, float phi) {
	vf l[USUAL * USUAL], g[USUAL], y[USUAL], inverse[USUAL], t[USUAL];
	weigh(dst, distances, phi, USUAL, l, g, y, inverse, t);
}

OUTLINE void weigh_any(batch_row *dst, const batch_row *distances, float phi, int m, vf *work) {
	weigh(dst, distances, phi, m, work + 4 * m, work, work + m, work + 2 * m, work + 3 * m);
}

KERNEL(weights)(float *dst, int width, double *logs, const double *phi, int factors, const float *distance_values,
	const double *counts, int batches, int m, double *work) {
	batch_row *rows = aligned(work); // [slot][LANES]
	vf *rest = (vf *)(rows + (m + 1) * LANES);
	vd sums[LANES] = {0};
	unsigned mode = flush_denormals();
	int pairs = m * (m + 1) / 2;
	memset(rows, 0, (m + 1) * LANES * sizeof(batch_row));
	for (long b = 0; b < batches; b++, dst += (m + 1) * BATCH * width) {
		const float *distances = distance_values + b * pairs * BATCH;
		for (int i = 0; i < pairs; i++) __builtin_prefetch(distances + (pairs + i) * BATCH);
		for (int k = 0; k < factors; k++) {
			for (int lane = 0; lane < BATCH; lane += FLOATS) {
				batch_row *own = (batch_row *)(rows[k] + lane);
				if (m == USUAL) weigh_usual(own, (const batch_row *)(distances + lane), phi[k]);
				else weigh_any(own, (const batch_row *)(distances + lane), phi[k], m, rest);
			}
			for (int lane = 0; lane < BATCH; lane += DOUBLES)
				sums[k] += log_d(widen(rows[m * LANES + k] + lane)) * *(const vd *)(counts + b * BATCH + lane);
		}
		BY_WIDTH(width, for (int j = 0; j <= m; j++) from_rows(dst + j * BATCH * WIDTH, rows + j * LANES, WIDTH))
	}
	for (int k = 0; k < factors; k++) logs[k] = sum_d(sums[k]);
	restore_denormals(mode);
}

KERNEL(blend)(float *dst, const float *src, long count, int width, int mask) {
	vi take;
	for (int i = 0; i < FLOATS; i++) take[i] = -(mask >> i % width & 1);
	for (long i = 0; i < count; i += FLOATS) {
		vi *to = (vi *)(dst + i);
		*to = (*to & ~take) | (*(const vi *)(src + i) & take);
	}
}
