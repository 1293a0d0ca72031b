//go:build cgo

#define WIDE 1
#include "all.h"
