// The vector forms of dense.go. Rows are at least DOUBLES long. Where a row is no whole number of vectors,
// its last vector overlaps the one before, and computes some entries again.

KERNEL(multiply)(double *dst, const double *a, const double *b, int rows, int inner, int width) {
	for (int i = 0; i < rows; i++, dst += width, a += inner)
		for (int j = 0; j < width; j += 4 * DOUBLES) {
			int at[4];
			vd sum[4] = {0};
			UNROLL for (int v = 0; v < 4; v++) at[v] = least(j + v * DOUBLES, width - DOUBLES);
			for (int k = 0; k < inner; k++)
				UNROLL for (int v = 0; v < 4; v++) sum[v] += a[k] * *(const vd *)(b + k * width + at[v]);
			UNROLL for (int v = 0; v < 4; v++) *(vd *)(dst + at[v]) = sum[v];
		}
}

KERNEL(factorize)(double *p, double *v, int n, double tolerance, int32_t *rank) {
	double rest[n];
	for (int i = 0; i < n; i++) {
		double *row = p + i * n, inverse = 0, value = v[i];
		for (int j = i; j < n; j += DOUBLES) {
			int at = least(j, n - DOUBLES);
			vd sum = *(vd *)(row + at);
			for (int k = 0; k < i; k++) sum -= p[k * n + i] * *(vd *)(p + k * n + at);
			*(vd *)(rest + at) = sum;
		}
		for (int k = 0; k < i; k++) value -= p[k * n + i] * v[k];
		if (rest[i] > 0 && (rest[i] > tolerance * row[i] || i == n - 1)) inverse = 1 / sqrt_d(all_d(rest[i]))[0], ++*rank;
		for (int j = i; j < n; j += DOUBLES) {
			int at = least(j, n - DOUBLES);
			*(vd *)(row + at) = *(vd *)(rest + at) * inverse;
		}
		row[i] = inverse, v[i] = value * inverse;
	}
}
