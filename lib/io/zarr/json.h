/* The documents of a Zarr store, over json-c. Where a document is asked for, NULL is JSON's null. */
#ifndef SV_IO_ZARR_JSON_H
#define SV_IO_ZARR_JSON_H

#include <json-c/json.h>

#include "io/storage/storage.h"

enum { SV_LARGEST_DOCUMENT = 1 << 22 }; /* bytes */

/* Reads the object in `folder`/`name`, which the caller frees with json_object_put. Returns 1, 0 if there is
 * no such file, or -1. */
int sv_json_load(sv_storage *storage, const char *folder, const char *name, json_object **document,
                 sv_error *error);

/* A document as text, which the caller frees; or NULL. It is in ASCII, since zarr-python 2 reads nothing
 * else. */
char *sv_json_print(json_object *document);

/* A member of an object, or NULL. */
json_object *sv_json_member(json_object *object, const char *key);

/* A string; the other is `otherwise`. */
const char *sv_json_text(json_object *value, const char *otherwise);

/* The length of an array; anything else has none. */
size_t sv_json_length(json_object *value);

/* True for an array of exactly `count` integers from `least` to 2^40. */
bool sv_json_sizes(json_object *value, int count, size_t least, size_t *sizes);

/* True for a number or a boolean, or for one of the words by which Zarr writes what is not finite. */
bool sv_json_number(json_object *value, double *number);

/* The name of a codec, a type or the like, which Zarr 2 keeps under "id", and Zarr 3 under "name" or bare. */
const char *sv_json_name(json_object *value);

/* A setting of it, which Zarr 3 keeps under "configuration". */
json_object *sv_json_setting(json_object *value, const char *key);

#endif
