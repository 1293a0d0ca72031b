// The vector forms of draws.go.

typedef struct { int32_t offset; float scale; } term;

KERNEL(combine)(float *dst, int width, int rows, const float *src, const void *term_list, int each) {
	const term *terms = term_list;
	for (int row = 0; row < rows; row++, dst += width, terms += each)
		for (int d = 0; d < width; d += 8 * FLOATS)
			BY_COUNT(least(8, (width - d) / FLOATS), {
				vf sum[N] = {0};
				for (int t = 0; t < each; t++)
					UNROLL for (int i = 0; i < N; i++) sum[i] += ((const vf *)(src + terms[t].offset + d))[i] * terms[t].scale;
				UNROLL for (int i = 0; i < N; i++) ((vf *)(dst + d))[i] = sum[i];
			})
}

KERNEL(dot)(float *dst, int width, const float *a, const float *b, long count) {
	for (int d = 0; d < width; d += FLOATS) {
		vf sum = {0};
		for (long i = d; i < count; i += width) sum += *(const vf *)(a + i) * *(const vf *)(b + i);
		*(vf *)(dst + d) = sum;
	}
}

// erfc comes from formula 7.1.26 of Abramowitz and Stegun, which shares its exponential with the density.
KERNEL(mixture)(float *cdf, float *pdf, const float *x, int count, const float *mean, const float *variance, int n) {
	static const int32_t lanes[BATCH] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
	for (int i = 0; i < count; i++) {
		vf below = {0}, density = {0};
		for (int d = 0; d < n; d += FLOATS) {
			vi used = *(const vi *)lanes < n - d;
			vf scale = 1 / sqrt_f(2 * *(const vf *)(variance + d)), z = (x[i] - *(const vf *)(mean + d)) * scale;
			vf bell = exp_f(-min_f(z * z, all_f(60))), t = 1 / (1 + 0.3275911f * min_f(abs_f(z), all_f(8)));
			vf series = (((1.061405429f * t - 1.453152027f) * t + 1.421413741f) * t - 0.284496736f) * t + 0.254829592f;
			vf tail = series * t * bell / 2;
			vi above = z > 0;
			below += (vf)(((above & (vi)(1 - tail)) | (~above & (vi)tail)) & used);
			density += (vf)((vi)(bell * scale) & used);
		}
		cdf[i] = sum_d(widen((float *)&below) + widen((float *)&below + DOUBLES)) / n;
		pdf[i] = sum_d(widen((float *)&density) + widen((float *)&density + DOUBLES)) * 0.5641895835477563 / n;
	}
}

KERNEL(waves)(float *dst, int width, const float *waves, long count, float x, float y) {
	memset(dst, 0, width * sizeof(float));
	for (const float *w = waves; w < waves + count; w += 4 * width)
		for (int d = 0; d < width; d += FLOATS) {
			vf turns = *(const vf *)(w + d) * x + (*(const vf *)(w + width + d) * y + *(const vf *)(w + 2 * width + d));
			*(vf *)(dst + d) += *(const vf *)(w + 3 * width + d) * cos_turns(turns);
		}
}

KERNEL(bells)(float *dst, int width, const float *centres, const float *at, int dimensions, float rate) {
	for (int d = 0; d < width; d += FLOATS) {
		vf square = {0};
		for (int k = 0; k < dimensions; k++) {
			vf gap = *(const vf *)(centres + k * width + d) - at[k];
			square += gap * gap;
		}
		*(vf *)(dst + d) = exp_f(-min_f(rate * square, all_f(60)));
	}
}
