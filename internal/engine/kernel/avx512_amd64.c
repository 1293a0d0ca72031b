//go:build cgo

#define SET avx512
#define WIDE 1
#include "x86.h"

#include "all.h"
