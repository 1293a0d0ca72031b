//go:build cgo

#define SET neon
#include "arm.h"

#include "all.h"
