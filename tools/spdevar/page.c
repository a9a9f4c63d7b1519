#include "spdevar/page.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/seal.h"
#include "spdevar/text.h"

/* Defines a string with the text of that file. */
#define EMBED(name, file)                                                                                    \
    extern const char name[]; /* NOLINT(bugprone-macro-parentheses) */                                       \
    __asm__(".pushsection .rodata\n" #name ":\n.incbin \"tools/spdevar/page/" file "\"\n.byte "              \
            "0\n.popsection")

EMBED(page_html, "page.html");
EMBED(page_css, "page.css");
EMBED(page_words, "words.js");
EMBED(page_pictures, "pictures.js");
EMBED(page_viewer, "viewer.js");
EMBED(page_sections, "sections.js");

/* In JSON a < can stand only in a string, where this spelling of it cannot end the script. */
static void print_facts(const char *facts, FILE *out)
{
    for (const char *sign; (sign = strchr(facts, '<')); facts = sign + 1) {
        fwrite(facts, 1, (size_t)(sign - facts), out);
        fputs("\\u003c", out);
    }
    fputs(facts, out);
}

static void print_page(const char *facts, FILE *out)
{
    const char *end_of_head = strstr(page_html, "</head>");
    fprintf(out, "%.*s<style>\n%s</style>\n%s", (int)(end_of_head - page_html), page_html, page_css,
            end_of_head);
    fputs("<script id=\"facts\" type=\"application/json\">\n", out);
    print_facts(facts, out);
    fprintf(out, "</script>\n<script type=\"module\">\n%s\n%s\n%s\n%s</script>\n", page_words, page_pictures,
            page_viewer, page_sections);
    fputs("</body>\n</html>\n<!-- " SV_SEAL_BLANK " -->\n", out);
}

int page_write(const char *path, const char *facts, sv_error *error)
{
    char *page = NULL;
    size_t size;
    FILE *out = open_memstream(&page, &size);
    if (out)
        print_page(facts, out);
    int status = !out || fclose(out) ? sv_fail_memory(error) : 0;
    if (!status) {
        sv_seal(page, size, 0);
        status = text_write(path, page, error);
    }
    free(page);
    return status;
}
