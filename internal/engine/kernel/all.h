// Every kernel, for the instruction set that WIDE selects.
#include "vector.h"

#include "dispatch.h"
#include "draws.h"
#include "normals.h"
#include "sweep.h"
#include "weights.h"
#include "whiten.h"
