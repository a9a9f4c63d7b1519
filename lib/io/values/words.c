#include "io/values/words.h"

#include <fnmatch.h>
#include <string.h>

static bool among(const char *word, size_t length, const char *words)
{
    for (size_t span; *words; words += span + (words[span] == ' '))
        if ((span = strcspn(words, " ")) == length && strncasecmp(word, words, length) == 0)
            return true;
    return false;
}

bool sv_is_among(const char *text, const char *words)
{
    return among(text, strlen(text), words);
}

bool sv_has_part(const char *text, const char *words)
{
    for (size_t span; *text; text += span + (text[span] != '\0'))
        if (among(text, span = strcspn(text, "_ "), words))
            return true;
    return false;
}

bool sv_is_like(const char *text, const char *pattern)
{
    return fnmatch(pattern, text, FNM_EXTMATCH | FNM_CASEFOLD) == 0;
}

const char *sv_last_part(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

bool sv_next_word(const char **list, char word[SV_ITEM_SIZE])
{
    static const char *const between = " ,\t\n";
    if (!*list)
        return false;
    const char *start = *list + strspn(*list, between);
    const size_t length = strcspn(start, between);
    *list = start + length;
    sv_trim(start, length, word);
    return length > 0;
}
