/* A field on the mesh as a sum of cosines in x, y and time, times a map:
 *
 *     f(s) = map(s) Σ amplitude(k) v(k) c(k, s),    c = Π √2 cos(k s), with 1 for each factor whose k is 0.
 *
 * With white v it is a random field of that spectrum. The cosines are those of a box wider than the mesh,
 * which keeps their doubled variance at a wall away from it. The sums are three small products of matrices.
 */
#ifndef SV_METHODS_QG_MODES_H
#define SV_METHODS_QG_MODES_H

#include "methods/qg/mesh.h"

/* In km or days. */
typedef struct {
    double shortest; /* wavelength or period */
    double margin;   /* of the box, on each side */
} sv_qg_band;

typedef struct {
    const sv_qg_mesh *mesh;
    sv_qg_axis axes[SV_AXES]; /* the mesh's, but for the steps */
    double margins[SV_AXES];  /* in nodes, before the first */
    double lengths[SV_AXES];  /* of the box, likewise */
    int counts[SV_AXES];      /* of cosines */
    size_t count;             /* of modes, [time][north][east] */

    sv_real *amplitudes; /* [count], for the caller to set */
    const sv_real *map;  /* NULL for 1; [ny][nx], or one for each step */
    bool map_varies;

    sv_real *cosines[SV_AXES], *east_transposed; /* [node][cosine], and [cosine][node] */
    sv_real *scaled, *planes, *rows, *plane;     /* scratch */
} sv_qg_modes;

/* On `steps` of the mesh: one for a static field, and one fewer than it has for those between its steps. The
 * arrays belong to `pool`. */
sv_qg_modes sv_qg_modes_new(const sv_qg_mesh *mesh, int steps, sv_qg_band space, sv_qg_band time,
                            sv_pool *pool);

/* The first of the cosines of `finer`, in the same box, as far as they are no shorter than that many of the
 * mesh's cells and steps. */
sv_qg_modes sv_qg_modes_coarser(const sv_qg_modes *finer, const sv_qg_mesh *mesh, double cells, double steps,
                                sv_pool *pool);

/* Copies the numbers of the modes that a coarser and a finer set share, and clears the others. */
void sv_qg_transfer(const sv_qg_modes *from, const sv_real *v, const sv_qg_modes *to, sv_real *out);

/* Of cosine k along an axis, in radians a km or a day. */
double sv_qg_wavenumber(const sv_qg_modes *modes, int axis, int k);

/* Of a mode [north][east], in space. */
double sv_qg_squared_wavenumber(const sv_qg_modes *modes, size_t mode);

/* Starts a synthesis; then step t of the field is `plane` [ny][nx]. */
void sv_qg_expand(const sv_qg_modes *modes, const sv_real *v);
void sv_qg_synthesise(const sv_qg_modes *modes, int t, sv_real *plane);

/* Their transposes: every step is analysed, and then v is collected. */
void sv_qg_analyse(const sv_qg_modes *modes, int t, sv_real *plane);
void sv_qg_collect(const sv_qg_modes *modes, sv_real *v);

/* Standard normal v. It is the projection of white noise that belongs to the whole stream, so blocks that
 * overlap draw nearly the same field there. */
int sv_qg_white(const sv_qg_modes *modes, uint64_t key, sv_real *v, sv_error *error);

#endif
