//go:build cgo

#define WIDE 0
#include "all.h"
