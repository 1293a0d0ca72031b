// Every kernel, for the instruction set whose header has been included.
#include "vector.h"

#include "dense.h"
#include "dispatch.h"
#include "draws.h"
#include "kriging.h"
#include "normals.h"
#include "regress.h"
#include "sweep.h"
#include "trees.h"
#include "weights.h"
#include "whiten.h"
