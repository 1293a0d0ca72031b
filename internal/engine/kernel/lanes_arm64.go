package kernel

// Lanes is the most factors in a group: as many float32 as fill a NEON register.
const Lanes = 4
