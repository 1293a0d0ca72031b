// The vector form of regress.go. Lanes are regressions, of which there are at least DOUBLES.

KERNEL(regress)(double *theta, const uint8_t *free, const double *prior, const double *noise, const double *gram,
	int stride, const double *cross, const double *normals, int c, int h, double *work) {
	vd *l = aligned(work), *y = l + c * c, *inverse = y + c, *t = inverse + c, *used = t + c;
	for (int next = 0; next < h; next += DOUBLES) {
		// The last vector may overlap the one before. The lanes that are done count as fixed.
		int j = least(next, h - DOUBLES);
		vd weight = 1 / *(const vd *)(noise + j);
		for (int i = 0; i < c; i++)
			for (int lane = 0; lane < DOUBLES; lane++) used[i][lane] = free[i * h + j + lane] & (j + lane >= next);
		for (int i = 0; i < c; i++) {
			const double *row = gram + i * stride;
			vd v = *(const vd *)(cross + i * h + j), own = weight * used[i];
			for (int k = 0; k < c; k++) v -= row[k] * *(vd *)(theta + k * h + j);
			v = v * own - prior[i] * used[i] * *(vd *)(theta + i * h + j);
			vd pivot = row[i] * own + prior[i] * used[i] + (1 - used[i]);
			for (int k = 0; k < i; k++) {
				vd s = row[k] * own * used[k];
				for (int m = 0; m < k; m++) s -= t[m] * l[k * c + m];
				t[k] = s;
				l[i * c + k] = s * inverse[k];
				pivot -= s * l[i * c + k];
				v -= s * y[k];
			}
			inverse[i] = 1 / pivot;
			y[i] = v * inverse[i];
		}
		for (int i = c - 1; i >= 0; i--) {
			vd v = y[i];
			if (normals) v += sqrt_d(inverse[i]) * used[i] * *(const vd *)(normals + i * h + j);
			else v *= 2;
			for (int k = c - 1; k > i; k--) v -= l[k * c + i] * y[k];
			y[i] = v;
			*(vd *)(theta + i * h + j) += v;
		}
	}
}
