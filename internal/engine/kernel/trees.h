// The vector forms of trees.go.

enum { ABREAST = 8, CODES = 2 * LANES };

typedef struct __attribute__((may_alias)) { uint16_t feature, threshold; uint32_t child; } tree_node;

KERNEL(descend)(uint32_t *leaves, const void *node_list, const uint32_t *roots, int trees, const uint16_t *codes,
	int features, int groups) {
	const tree_node *nodes = node_list;
	for (int tree = 0; tree < trees; tree++)
		for (int g = 0; g < groups; g++) {
			const uint16_t *own = codes + (long)g * features * ABREAST;
			uint32_t at[ABREAST], sum = 0, before;
			UNROLL for (int i = 0; i < ABREAST; i++) at[i] = roots[tree];
			// A child's number is greater than its parent's, so the sum stands still only when all have arrived.
			do {
				UNROLL for (int step = 0; step < 3; step++) {
					if (step == 2) {
						before = 0;
						UNROLL for (int i = 0; i < ABREAST; i++) before += at[i];
					}
					UNROLL for (int i = 0; i < ABREAST; i++) {
						const tree_node *n = nodes + at[i];
						at[i] = n->child + (n->threshold < own[(unsigned long)n->feature * ABREAST + i]);
					}
				}
				sum = 0;
				UNROLL for (int i = 0; i < ABREAST; i++) sum += at[i];
			} while (sum != before);
			UNROLL for (int i = 0; i < ABREAST; i++) leaves[((long)g * trees + tree) * ABREAST + i] = at[i];
		}
}

KERNEL(splits)(uint16_t *dst, int width, const uint16_t *codes, const uint16_t *rows, int count, const uint16_t *values,
	const uint16_t *fractions) {
	typedef uint32_t wider __attribute__((vector_size(4 * CODES)));
	for (int f = 0; f < width; f += CODES) {
		vs least = ~(vs){0}, greatest = {0}, counts = {0}, highs = {0}, sums = {0};
		for (int i = 0; i < count; i++) {
			vs code = *(const vs *)(codes + (long)rows[i] * width + f);
			least = min_s(least, code), greatest = max_s(greatest, code);
		}
		wider way = __builtin_convertvector(greatest - least, wider) * __builtin_convertvector(*(const vs *)(fractions + f), wider);
		vs cuts = least + __builtin_convertvector(way >> 16, vs);
		for (int i = 0; i < count; i++) {
			vs code = *(const vs *)(codes + (long)rows[i] * width + f);
			vs within = (vs)(min_s(code, cuts) == code), value = within & values[i];
			counts -= within, highs += value >> 8, sums += value;
		}
		uint16_t *out = dst + f / BATCH * 4 * BATCH + f % BATCH;
		*(vs *)out = cuts, *(vs *)(out + BATCH) = counts, *(vs *)(out + 2 * BATCH) = highs;
		*(vs *)(out + 3 * BATCH) = sums - (highs << 8); // the whole values' sum has wrapped round, but this is exact
	}
}
