/* Compressed bytes, whether a file's or a chunk's. Checksums are verified where the format has them. */
#ifndef SV_IO_STORAGE_COMPRESSION_H
#define SV_IO_STORAGE_COMPRESSION_H

#include "io/storage/extent.h"

typedef enum {
    SV_UNCOMPRESSED,
    SV_GZIP, /* or zlib's own format */
    SV_ZSTD,
    SV_BZIP2,
    SV_XZ,
    SV_LZMA,
    SV_LZIP,
    SV_LZ4_FRAME,
    SV_LZW, /* of compress, .Z */
    /* Of chunks only, from memory to memory: */
    SV_BLOSC,
    SV_LZ4_BLOCK /* after its plain size, in four bytes */
} sv_compression;

enum { SV_LARGEST_CHUNK = 1 << 30 }; /* bytes, once decompressed */

/* What the first bytes of a file say. */
sv_compression sv_compression_of(const sv_extent *extent);

/* Streams that follow each other are joined, as gunzip joins them. SV_UNCOMPRESSED copies. */
int sv_decompress(sv_compression compression, const sv_extent *from, sv_sink *to, sv_error *error);

#endif
