// The vector form of kriging.go. Lanes are decays.

// krige factorises the correlations as L D L', and writes the last row of D^-1/2 L^-1.
INLINE void krige(float *dst, const vd *restrict rho, int m, vd *restrict l, vd *restrict inverse, vd *restrict t) {
	UNROLL for (int i = 0; i <= m; i++) {
		vd pivot = all_d(1);
		UNROLL for (int j = 0; j < i; j++) {
			vd v = rho[i * (i - 1) / 2 + j];
			UNROLL for (int k = 0; k < j; k++) v -= t[k] * l[j * m + k];
			t[j] = v;
			l[i * m + j] = v * inverse[j];
			pivot -= v * l[i * m + j];
		}
		inverse[i] = 1 / max_d(pivot, all_d(1e-14));
	}
	vd root = sqrt_d(inverse[m]);
	UNROLL for (int j = m - 1; j >= 0; j--) {
		vd v = -l[m * m + j];
		UNROLL for (int i = m - 1; i > j; i--) v -= t[i] * l[i * m + j];
		t[j] = v;
		v *= root;
		*(half *)(dst + j * LANES) = narrow((vd)((vl)v & ((vd)((vl)v & INT64_MAX) >= 1e-12)));
	}
	*(half *)(dst + m * LANES) = narrow(root);
}

KERNEL(kriging)(float *dst, const double *phi, int decays, const double *distances, int m, double *work) {
	int pairs = m * (m + 1) / 2;
	vd *rho = aligned(work), *l = rho + pairs, *inverse = l + (m + 1) * m, *t = inverse + m + 1;
	for (int lane = 0; lane < decays; lane += DOUBLES) {
		vd decay = *(const vd *)(phi + lane);
		for (int i = 0; i < pairs; i++) {
			vd x = decay * distances[i];
			rho[i] = (vd)((vl)exp_d(-min_d(x, all_d(30))) & (x < 30));
		}
		if (m == USUAL) {
			vd small_l[(USUAL + 1) * USUAL], small_inverse[USUAL + 1], small_t[USUAL];
			krige(dst + lane, rho, USUAL, small_l, small_inverse, small_t);
		} else {
			krige(dst + lane, rho, m, l, inverse, t);
		}
	}
}
