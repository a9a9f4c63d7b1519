/* The framing that the reader and the writer share; docs/format.md gives it to the byte. */
#ifndef SV_STREAM_RECORD_H
#define SV_STREAM_RECORD_H

#include <stdint.h>

#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "streams are little-endian, and are read and written without swapping"
#endif

#define SV_MAGIC "\x89SVT\r\n\x1a\n"
#define SV_TAG_HEADER "HEAD"
#define SV_TAG_STATIC "STAT"
#define SV_TAG_STEP "STEP"
#define SV_TAG_END "DONE"

enum { SV_MAGIC_SIZE = 8, SV_FORMAT_VERSION = 1, SV_MOST_HEADER_BYTES = 1 << 26 };

/* Then come `length` bytes and their CRC-32. The head has its own check, so that a damaged length is
 * caught before it is believed. */
typedef struct __attribute__((packed)) {
    char tag[4];
    uint64_t length;
    uint32_t check; /* CRC-32 of the tag and the length */
} sv_record_head;

#endif
