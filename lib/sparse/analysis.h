/* The inside of an analysis, for the files of this folder. */
#ifndef SV_SPARSE_ANALYSIS_H
#define SV_SPARSE_ANALYSIS_H

#include <cholmod.h>

#include "sparse/cholesky.h"
#include "sparse/panels.h"

typedef SuiteSparse_long sv_index;

/* A node is layer * cells + cell. Columns are the sea nodes in their order of elimination. */
struct sv_analysis {
    sv_pool pool;
    long nodes, columns;
    int32_t *node_of;   /* [columns] */
    int32_t *column_of; /* [nodes], -1 on land */
    /* The lower triangle by columns, the diagonal first: */
    sv_index *starts, *rows;
    /* For each value of a matrix in stencil form, 2 * entry + 1 if it is the mirror image of another value,
     * 2 * entry if it is not, and -1 if it is not in the matrix. On a narrow torus values share entries. */
    size_t value_count;
    int32_t *entry_of;
    cholmod_factor *symbolic; /* NULL when there is no sea */
    long panel_count;
    sv_panel *panels;
    sv_cholesky_cost cost;
};

/* Columns first .. first + columns - 1 of CHOLMOD's factor: a dense block, by columns, from `start` on. */
typedef struct {
    long first;
    int columns, rows;
    const sv_index *row_list;
    size_t start;
} sv_supernode;
sv_supernode sv_analysis_supernode(const sv_analysis *analysis, long index);

/* Starts a Common that prints nothing and makes supernodal factors L L^T only. */
void sv_cholmod_start(cholmod_common *common);

/* The lower triangle as CHOLMOD takes it, with `entries` as values, or as a pattern if that is NULL. */
cholmod_sparse sv_analysis_matrix(const sv_analysis *analysis, double *entries);

/* Sets `entries` to those of (L L^T)^-1, given the values of L as CHOLMOD leaves them. */
int sv_selected_inverse(const sv_analysis *analysis, const double *factor, double *entries, sv_error *error);

#endif
