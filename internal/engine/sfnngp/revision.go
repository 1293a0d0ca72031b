package sfnngp

// Revision names the sampler's arithmetic. Stored chains are keyed on it, so it must change whenever the same data,
// options and seed would give other draws, and at no other time: a release that leaves it alone reuses its users' chains.
const Revision = "0.2.0"
