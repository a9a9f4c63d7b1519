/* What a user asks of nc-import (docs/netcdf.md), and how the import talks back. */
#ifndef SV_IO_VALUES_REQUEST_H
#define SV_IO_VALUES_REQUEST_H

#include <stdbool.h>
#include <stdint.h>

#include "base/options.h"

typedef enum { SV_LAND_AUTO, SV_LAND_GAPS, SV_LAND_NONE, SV_LAND_COAST } sv_land_rule;

typedef enum { SV_NO_COMPONENT, SV_EASTWARD, SV_NORTHWARD } sv_component;

enum { SV_DAY_FIRST, SV_MONTH_FIRST };

/* Start from {0} and set `tell`. A remark that holds for every file of a series is told once. */
typedef struct {
    void (*tell)(void *listener, const char *line);
    void *listener;
    int count;
    uint32_t told[64]; /* checksums */
} sv_notes;

/* Tells "subject: remark". `notes` may be NULL. */
void sv_note(sv_notes *notes, const char *subject, const char *format, ...) SV_PRINTF(3, 4);

/* Each field is the option of the same name: NULL, NAN, -1 or empty where it is not given. */
typedef struct {
    char *const *paths; /* files and folders */
    int path_count;
    const char *variable, *as, *units, *level;
    const char *time, *box, *grid, *like, *step, *anchor;
    int coarsen;
    const char *coordinates, *columns, *time_units, *date;
    int calendar, date_order;
    sv_texts keep, sea;
    const char *fill;
    double limit[2], spike, depth;
    const char *noise, *noise_variable;
    double shared_noise;
    const char *mask;
    sv_land_rule land;
    bool is_static, float64, remote, raw, checksums;
    bool keeps_offsets;     /* --no-offsets */
    sv_component component; /* of the velocity that is read as obs */
    sv_notes *notes;
    struct sv_storage *storage; /* through which the paths are opened */
} sv_request;

/* The request with no option given. */
sv_request sv_request_defaults(void);

/* --as obs or --as points: values have errors. */
bool sv_request_is_observed(const sv_request *request);

/* --as mdt or --as rossby_radius: a field that the methods take as it is, and that one map is enough for. */
bool sv_request_is_auxiliary(const sv_request *request);

/* Whether an input with no time makes a static field, and not a failure. */
bool sv_request_allows_no_time(const sv_request *request);

enum { SV_ITEM_SIZE = 256 };

/* Copies `length` bytes of a text without their outer spaces. False if they are too many. */
bool sv_trim(const char *text, size_t length, char copy[SV_ITEM_SIZE]);

/* Copies the next comma-separated item of `*list`, without outer spaces, and moves on. False at the end. */
bool sv_next_item(const char **list, char item[SV_ITEM_SIZE]);

#endif
