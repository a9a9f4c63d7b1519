#include "io/values/words.h"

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
