#include "sparse/panels.h"

/* Four lanes on every instruction set, since batches of members are multiples of four. */
typedef double real;
enum { LANES = 4, TILE = 4, GROUP = SV_VECTOR_BYTES == 64 ? 4 : 2 };

#include "sparse/panels_body.h"

const sv_panel_kernels SV_FOR_ISA(sv_double_panels) = {LANES, pack, solve};
