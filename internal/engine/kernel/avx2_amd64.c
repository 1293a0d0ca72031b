//go:build cgo

#define SET avx2
#define WIDE 0
#include "x86.h"

#include "all.h"
