// The vector forms of weights.go.

// weigh factorises one pattern's correlations as L D L', and writes the last row of D^-1/2 L^-1.
INLINE vd weigh(float *dst, const vd *restrict rho, const uint16_t *pairs, int m, vd *restrict l,
	vd *restrict inverse, vd *restrict t) {
	UNROLL for (int i = 0; i <= m; i++) {
		vd pivot = all_d(1);
		UNROLL for (int j = 0; j < i; j++) {
			vd v = rho[pairs[i * (i - 1) / 2 + j]];
			UNROLL for (int k = 0; k < j; k++) v -= t[k] * l[j * m + k];
			t[j] = v;
			l[i * m + j] = v * inverse[j];
			pivot -= v * l[i * m + j];
		}
		inverse[i] = 1 / INTRINSIC(max_pd)(pivot, all_d(1e-14));
	}
	vd root = INTRINSIC(sqrt_pd)(inverse[m]);
	UNROLL for (int j = m - 1; j >= 0; j--) {
		vd v = -l[m * m + j];
		UNROLL for (int i = m - 1; i > j; i--) v -= t[i] * l[i * m + j];
		t[j] = v;
		v *= root;
		*(half *)(dst + j * LANES) = narrow((vd)((vl)v & ((vd)((vl)v & INT64_MAX) >= 1e-12)));
	}
	*(half *)(dst + m * LANES) = narrow(root);
	return widen(dst + m * LANES);
}

KERNEL(weights)(float *dst, double *logs, const double *phi, const double *distances, int distance_count,
	const uint16_t *pairs, const int32_t *counts, int patterns, int m, double *work) {
	enum { USUAL = 10 }; // the default number of neighbours, for which weigh unrolls
	vd *rho = aligned(work), *l = rho + distance_count, *inverse = l + (m + 1) * m, *t = inverse + m + 1;
	for (int lane = 0; lane < LANES; lane += DOUBLES) {
		vd decay = *(const vd *)(phi + lane), sum = all_d(0);
		for (int i = 0; i < distance_count; i++) {
			vd x = decay * distances[i];
			rho[i] = (vd)((vl)exp_d(-INTRINSIC(min_pd)(x, all_d(30))) & (x < 30));
		}
		for (long p = 0; p < patterns; p++) {
			float *a = dst + p * (m + 1) * LANES + lane;
			const uint16_t *own = pairs + p * (m + 1) * m / 2;
			vd root;
			if (m == USUAL) {
				vd small_l[(USUAL + 1) * USUAL], small_inverse[USUAL + 1], small_t[USUAL];
				root = weigh(a, rho, own, USUAL, small_l, small_inverse, small_t);
			} else {
				root = weigh(a, rho, own, m, l, inverse, t);
			}
			sum += log_d(root) * (double)counts[p];
		}
		*(vd *)(logs + lane) = sum;
	}
}

KERNEL(blend)(float *dst, const float *src, long count, int mask) {
	groupmask take = ((groupmask){1, 2, 4, 8, 16, 32, 64, 128} & mask) != 0;
	for (long i = 0; i < count; i += LANES) {
		groupmask *to = (groupmask *)(dst + i);
		*to = (*to & ~take) | (*(const groupmask *)(src + i) & take);
	}
}
