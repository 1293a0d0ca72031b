// The vector form of normals.go.

INLINE vu rotate(vu v, int bits) { return v << bits | v >> (32 - bits); }

INLINE vu xoshiro(vu *s) {
	vu result = rotate(s[0] + s[3], 7) + s[0], shifted = s[1] << 9, c = s[2] ^ s[0], d = s[3] ^ s[1];
	s[0] ^= d, s[1] ^= c, s[2] = c ^ shifted, s[3] = rotate(d, 11);
	return result;
}

KERNEL(normals)(float *dst, long count, const uint32_t *state) {
	for (int lane = 0; lane < BATCH; lane += FLOATS) {
		vu s[4];
		UNROLL for (int i = 0; i < 4; i++) s[i] = *(const vu *)(state + i * BATCH + lane);
		for (long i = lane; i < count; i += 2 * BATCH) {
			vf uniform = __builtin_convertvector((vi)(xoshiro(s) >> 1 | 1), vf) * 0x1p-31f;
			vf radius = sqrt_f(-2 * log_f(uniform));
			vf turns = __builtin_convertvector((vi)xoshiro(s), vf) * 0x1p-32f;
			*(vf *)(dst + i) = radius * cos_turns(turns);
			*(vf *)(dst + i + BATCH) = radius * cos_turns(turns - 0.25f);
		}
	}
}
